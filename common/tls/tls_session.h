#pragma once

#include <string>
#include <string_view>

#include "common/tls/credentials.h"
#include "common/tls/openssl.h"

namespace dgdmax {

// One end of a mutual TLS 1.3 connection, whose bytes the caller carries.
class TlsSession {
 public:
  // The handshake accepts any certificate of own.ca; the caller then checks whose it is.
  static absl::StatusOr<TlsSession> Make(const Credentials& own, bool dials);

  bool established() const;
  // In PEM, with any intermediates.
  std::string PeerCertificate() const;

  // Takes bytes from the far end, and appends what they hold. With none, it starts the handshake.
  absl::Status Receive(std::string_view bytes, std::string* plaintext);
  // Only once it is established.
  absl::Status Send(std::string_view plaintext);
  // The bytes for the far end.
  std::string TakeOutput();

 private:
  explicit TlsSession(OpenSslPointer<SSL> ssl) : ssl_(std::move(ssl)) {}

  OpenSslPointer<SSL> ssl_;
};

}  // namespace dgdmax
