#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <string>

#include "common/base/status.h"
#include "common/tls/key_roster.h"

namespace dgdmax {

namespace v1 {
class SiteOptions;
}

// A certificate names its party by one of these, as a DNS subject alternative name or, where it
// has none, as its common name. Host names and addresses play no part.
inline constexpr char kCoordinatorName[] = "coordinator";
inline std::string AgentName(int id) { return absl::StrCat("agent-", id); }

// When a party's certificate ends, or a CA above it if that is sooner.
struct Expiry {
  int64_t seconds = std::numeric_limits<int64_t>::max();
  // Such as "tls.crt: the certificate".
  std::string subject;

  // An error once it has passed.
  absl::Status Check() const;
  void WarnIfNear() const;
};

// One party's files, in PEM.
struct Credentials {
  std::string ca;
  std::string certificate;
  std::string key;
  // The party that the certificate names.
  std::string party;
  // If set, no other party and no other key is accepted, whatever the CA has signed.
  std::optional<KeyRoster> roster;
  Expiry expiry;
};

// Reads the site's TLS files, and checks that they are valid now, belong together and name `party`.
// An empty `party` stands for any. Gives nothing where the site names no TLS file.
absl::StatusOr<std::optional<Credentials>> LoadCredentials(const v1::SiteOptions& site,
                                                           const std::string& party);

// Checks that another party's certificate is valid now under own.ca, names `party`, and has the key
// that own.roster pins, if there is one.
absl::Status CheckCertificateOf(const std::string& party, const std::string& certificate,
                                const Credentials& own);

// Gives the credentials the roster of the file `path`, which must pin their own key.
absl::Status UseRoster(KeyRoster roster, const std::string& path,
                       std::optional<Credentials>& credentials);

}  // namespace dgdmax
