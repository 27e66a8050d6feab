#include "common/tls/tls_session.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <span>

namespace dgdmax {
namespace {

// Also empties this thread's queue of errors, which gRPC would report as its own.
absl::Status TlsFailure() {
  const char* cause = ERR_reason_error_string(ERR_peek_last_error());
  ERR_clear_error();
  return Failure("TLS failed: ", cause == nullptr ? "the connection was closed" : cause);
}

absl::StatusOr<OpenSslPointer<SSL_CTX>> MakeTlsContext(const Credentials& own) {
  ASSIGN_OR_RETURN(const Certificates trusted, ParseCertificates(own.ca, "--tls-ca"));
  ASSIGN_OR_RETURN(const Certificates chain, ParseCertificates(own.certificate, "--tls-cert"));
  ASSIGN_OR_RETURN(const auto key, ParseKey(own.key, "--tls-key"));
  OpenSslPointer<SSL_CTX> context(SSL_CTX_new(TLS_method()));
  SSL_CTX* made = context.get();
  bool sound = made != nullptr && SSL_CTX_set_min_proto_version(made, TLS1_3_VERSION) == 1 &&
               SSL_CTX_set_num_tickets(made, 0) == 1 &&
               SSL_CTX_use_certificate(made, chain[0].get()) == 1 &&
               SSL_CTX_use_PrivateKey(made, key.get()) == 1;
  for (const auto& link : std::span(chain).subspan(1)) {
    sound = sound && SSL_CTX_add1_chain_cert(made, link.get()) == 1;
  }
  for (const auto& ca : trusted) {
    sound = sound && X509_STORE_add_cert(SSL_CTX_get_cert_store(made), ca.get()) == 1;
  }
  if (!sound) return TlsFailure();
  SSL_CTX_set_verify(made, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  return context;
}

}  // namespace

absl::StatusOr<TlsSession> TlsSession::Make(const Credentials& own, bool dials) {
  ASSIGN_OR_RETURN(const OpenSslPointer<SSL_CTX> context, MakeTlsContext(own));
  OpenSslPointer<SSL> ssl(SSL_new(context.get()));
  if (!ssl) return TlsFailure();
  SSL_set_bio(ssl.get(), BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
  dials ? SSL_set_connect_state(ssl.get()) : SSL_set_accept_state(ssl.get());
  return TlsSession(std::move(ssl));
}

bool TlsSession::established() const { return SSL_is_init_finished(ssl_.get()) == 1; }

std::string TlsSession::PeerCertificate() const {
  const STACK_OF(X509)* chain = SSL_get0_verified_chain(ssl_.get());
  const OpenSslPointer<BIO> pem(BIO_new(BIO_s_mem()));
  for (int i = 0; i < sk_X509_num(chain); ++i)
    PEM_write_bio_X509(pem.get(), sk_X509_value(chain, i));
  return WrittenTo(pem.get());
}

absl::Status TlsSession::Receive(std::string_view bytes, std::string* plaintext) {
  SSL* ssl = ssl_.get();
  ERR_clear_error();
  BIO_write(SSL_get_rbio(ssl), bytes.data(), static_cast<int>(bytes.size()));
  char record[SSL3_RT_MAX_PLAIN_LENGTH];
  for (size_t count = 0; SSL_read_ex(ssl, record, sizeof record, &count) == 1;) {
    plaintext->append(record, count);
  }
  return SSL_get_error(ssl, 0) == SSL_ERROR_WANT_READ ? absl::OkStatus() : TlsFailure();
}

absl::Status TlsSession::Send(std::string_view plaintext) {
  size_t written = 0;
  if (SSL_write_ex(ssl_.get(), plaintext.data(), plaintext.size(), &written) == 1) {
    return absl::OkStatus();
  }
  return TlsFailure();
}

std::string TlsSession::TakeOutput() {
  BIO* output = SSL_get_wbio(ssl_.get());
  std::string bytes(BIO_ctrl_pending(output), '\0');
  BIO_read(output, bytes.data(), static_cast<int>(bytes.size()));
  return bytes;
}

}  // namespace dgdmax
