#pragma once

#include <string>

#include "common/base/status.h"

namespace dgdmax {

// Both in PEM.
struct CertifiedKey {
  std::string certificate;
  std::string key;
};

struct RequestedKey {
  std::string request;
  std::string key;
  std::string fingerprint;
};

// A new P-256 key, and a request to certify it as `party`'s.
absl::StatusOr<RequestedKey> MakeKeyAndRequest(const std::string& party);

struct SigningRequest {
  // Its common name. Nothing else that it asks for is granted.
  std::string party;
  std::string fingerprint;
  std::string pem;
};

// Checks that the request was signed by its own key, and that TLS can use that key.
absl::StatusOr<SigningRequest> ReadSigningRequest(const std::string& path);

// A new self-signed CA with a P-256 key, valid for ten years or `days`, whichever is longer.
absl::StatusOr<CertifiedKey> MakeAuthority(const std::string& name, int days);

// A certificate that lets `party` both dial and be dialled: for the key of `request`, or else for a
// new key. The paths, from which `authority` was read, are for messages. It ends no later than the
// CA's own.
absl::StatusOr<CertifiedKey> IssueCertificate(const CertifiedKey& authority,
                                              const CertifiedKey& paths, const std::string& party,
                                              int days, const SigningRequest* request);

}  // namespace dgdmax
