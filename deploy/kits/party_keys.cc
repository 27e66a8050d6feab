#include "deploy/kits/party_keys.h"

#include <algorithm>
#include <ctime>

#include "absl/strings/match.h"
#include "common/files.h"
#include "common/log.h"
#include "common/tls/credentials.h"
#include "common/tls/openssl.h"
#include "deploy/kits/authority.h"

namespace dgdmax {
namespace {

constexpr int kSecretMode = 0600;

// A kit may have been moved to its site by the time of a renewal.
std::string AuthoritysCopyOfRequest(const Party& party) { return "ca/" + party.name + ".csr"; }

// Gives each party its key, from the output folder or newly certified.
class KeySource {
 public:
  explicit KeySource(const Deployment& deployment)
      : deployment_(deployment),
        paths_{InKits(deployment, "ca/ca.crt"), InKits(deployment, "ca/ca.key")},
        signs_(!deployment.options.job.site().has_tls_ca()) {
    if (!signs_) paths_.certificate = deployment.options.job.site().tls_ca();
  }

  const KeyRoster& roster() const { return roster_; }

  // Those of --request, and those that the output folder keeps for renewals.
  absl::Status ReadRequests() {
    for (const std::string& path : deployment_.options.requests) {
      ASSIGN_OR_RETURN(const SigningRequest request, ReadSigningRequest(path));
      if (std::ranges::count(deployment_.parties, request.party, &Party::name) == 0) {
        return BadInput(path, ": the request's common name ", Quoted(request.party),
                        " is no party of this job");
      }
      if (!requests_.emplace(request.party, request).second)
        return BadInput(path, ": a second request of ", request.party);
    }
    for (const Party& party : deployment_.parties) {
      for (const std::string& kept : {party.name + "/tls.csr", AuthoritysCopyOfRequest(party)}) {
        const std::string path = InKits(deployment_, kept);
        if (requests_.contains(party.name) || !IsPresent(path)) continue;
        ASSIGN_OR_RETURN(requests_[party.name], ReadSigningRequest(path));
      }
    }
    return absl::OkStatus();
  }

  absl::Status FindAuthority(KitFiles* files) {
    if (!signs_ || IsPresent(paths_.certificate)) {
      ASSIGN_OR_RETURN(authority_.certificate, ReadPemFile(paths_.certificate));
      if (absl::StrContains(authority_.certificate, "PRIVATE KEY-----")) {
        return BadInput(paths_.certificate, ": holds a private key, which every kit would get");
      }
      return ParseCertificates(authority_.certificate, paths_.certificate).status();
    }
    std::vector<std::string> traces = {paths_.key};
    for (const Party& party : deployment_.parties) {
      traces.push_back(InKits(deployment_, party.name + "/ca.crt"));
    }
    if (const auto trace = std::find_if(traces.begin(), traces.end(), IsPresent);
        trace != traces.end()) {
      return BadInput(paths_.certificate, " is missing, and a new CA would void ", *trace,
                      "; put the CA back, or choose a new --out");
    }
    ASSIGN_OR_RETURN(authority_, MakeAuthority(deployment_.options.name, days()));
    (*files)["ca/ca.crt"] = {authority_.certificate};
    (*files)["ca/ca.key"] = {authority_.key, kSecretMode};
    return absl::OkStatus();
  }

  absl::Status AddParty(const Party& party, KitFiles* files) {
    (*files)[party.name + "/ca.crt"] = {authority_.certificate};
    const CertifiedKey own{InKits(deployment_, party.name + "/tls.crt"),
                           InKits(deployment_, party.name + "/tls.key")};
    if (const auto request = requests_.find(party.name); request != requests_.end()) {
      return AddRequestedKey(party, own, request->second, files);
    }
    const bool kept =
        !deployment_.options.renew && (IsPresent(own.certificate) || IsPresent(own.key));
    if (!kept && !signs_) return absl::OkStatus();
    if (!signs_ && !IsPresent(own.key)) return AddCertificateAlone(party, own.certificate, files);
    ASSIGN_OR_RETURN(const CertifiedKey issued, kept ? Load(party, own) : Issue(party, nullptr));
    (*files)[party.name + "/tls.crt"] = {issued.certificate};
    (*files)[party.name + "/tls.key"] = {issued.key, kSecretMode};
    ASSIGN_OR_RETURN(const std::string fingerprint, FingerprintOfCertificate(issued.certificate));
    return Pin(party, fingerprint);
  }

 private:
  absl::Status Pin(const Party& party, const std::string& fingerprint) {
    roster_.pins[party.name] = fingerprint;
    const auto [first, is_new] = holders_.emplace(fingerprint, party.name);
    return is_new ? absl::OkStatus() : BadInput(party.name, " has the same key as ", first->second);
  }

  absl::Status AddCertificateAlone(const Party& party, const std::string& path, KitFiles* files) {
    ASSIGN_OR_RETURN(const std::string certificate, ReadPemFile(path));
    RETURN_IF_ERROR(
        At(path, CheckCertificateOf(party.name, certificate, {.ca = authority_.certificate})));
    (*files)[party.name + "/tls.crt"] = {certificate};
    ASSIGN_OR_RETURN(const std::string fingerprint, FingerprintOfCertificate(certificate));
    return Pin(party, fingerprint);
  }

  absl::Status AddRequestedKey(const Party& party, const CertifiedKey& own,
                               const SigningRequest& request, KitFiles* files) {
    (*files)[party.name + "/tls.csr"] = {request.pem};
    if (signs_) (*files)[AuthoritysCopyOfRequest(party)] = {request.pem};
    if (IsPresent(own.key)) {
      ASSIGN_OR_RETURN(const std::string pem, ReadPemFile(own.key));
      ASSIGN_OR_RETURN(const auto key, ParseKey(pem, own.key));
      if (FingerprintOf(key.get()) != request.fingerprint) {
        return BadInput(own.key, " is not the key of the request; remove it, and give --renew");
      }
      (*files)[party.name + "/tls.key"] = {pem, kSecretMode};
    }
    CertifiedKey issued;
    if (!deployment_.options.renew && IsPresent(own.certificate)) {
      ASSIGN_OR_RETURN(issued.certificate, ReadPemFile(own.certificate));
      if (FingerprintOfCertificate(issued.certificate).value_or("") != request.fingerprint) {
        return BadInput(own.certificate,
                        " is not for the key of the request; remove it, or give --renew");
      }
    } else if (signs_) {
      ASSIGN_OR_RETURN(issued, Issue(party, &request));
    }
    if (!issued.certificate.empty()) (*files)[party.name + "/tls.crt"] = {issued.certificate};
    return Pin(party, request.fingerprint);
  }

  int days() const { return static_cast<int>(deployment_.options.valid_days); }

  absl::StatusOr<CertifiedKey> Load(const Party& party, const CertifiedKey& own) const {
    v1::SiteOptions site;
    site.set_tls_ca(paths_.certificate);
    site.set_tls_cert(own.certificate);
    site.set_tls_key(own.key);
    const auto loaded = LoadCredentials(site, party.name);
    if (!loaded.ok()) {
      return BadInput(loaded.status().message(), signs_ ? "; --renew issues new ones" : "");
    }
    const Credentials credentials = loaded->value_or(Credentials{});
    return CertifiedKey{credentials.certificate, credentials.key};
  }

  absl::StatusOr<CertifiedKey> Issue(const Party& party, const SigningRequest* request) {
    if (authority_.key.empty()) {
      ASSIGN_OR_RETURN(authority_.key, ReadPemFile(paths_.key));
      ASSIGN_OR_RETURN(const Certificates chain,
                       ParseCertificates(authority_.certificate, paths_.certificate));
      const int64_t end = EndOfValidity(*chain[0]);
      if (end < std::time(nullptr) + int64_t{days()} * 24 * 3600) {
        LogWarning(paths_.certificate, ": the CA expires on ", UtcText(end),
                   ", and the new certificates with it; for a new CA, choose a new --out");
      }
    }
    return IssueCertificate(authority_, paths_, party.name, days(), request);
  }

  const Deployment& deployment_;
  CertifiedKey paths_;
  const bool signs_;
  CertifiedKey authority_;
  std::map<std::string, SigningRequest> requests_;
  KeyRoster roster_;
  // By fingerprint.
  std::map<std::string, std::string> holders_;
};

}  // namespace

absl::StatusOr<KeyRoster> AddKeyFiles(const Deployment& deployment, KitFiles* files) {
  KeySource source(deployment);
  RETURN_IF_ERROR(source.ReadRequests());
  RETURN_IF_ERROR(source.FindAuthority(files));
  for (const Party& party : deployment.parties) RETURN_IF_ERROR(source.AddParty(party, files));
  return source.roster();
}

}  // namespace dgdmax
