#pragma once

#include <openssl/pem.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <memory>
#include <string>
#include <vector>

#include "common/base/status.h"

namespace dgdmax {

struct OpenSslDeleter {
  void operator()(BIGNUM* number) const { BN_free(number); }
  void operator()(BIO* stream) const { BIO_free(stream); }
  void operator()(EVP_MD_CTX* context) const { EVP_MD_CTX_free(context); }
  void operator()(X509_REQ* request) const { X509_REQ_free(request); }
  void operator()(EVP_PKEY* key) const { EVP_PKEY_free(key); }
  void operator()(SSL* connection) const { SSL_free(connection); }
  void operator()(SSL_CTX* context) const { SSL_CTX_free(context); }
  void operator()(GENERAL_NAMES* names) const { GENERAL_NAMES_free(names); }
  void operator()(STACK_OF(X509) * borrowed) const { sk_X509_free(borrowed); }
  void operator()(X509* certificate) const { X509_free(certificate); }
  void operator()(X509_EXTENSION* extension) const { X509_EXTENSION_free(extension); }
  void operator()(X509_STORE* store) const { X509_STORE_free(store); }
  void operator()(X509_STORE_CTX* context) const { X509_STORE_CTX_free(context); }
};

template <typename T>
using OpenSslPointer = std::unique_ptr<T, OpenSslDeleter>;

using Certificates = std::vector<OpenSslPointer<X509>>;

inline const unsigned char* BytesOf(const std::string& text) {
  return reinterpret_cast<const unsigned char*>(text.data());
}

// The reader borrows the text.
OpenSslPointer<BIO> ReaderOf(const std::string& text);
std::string WrittenTo(BIO* memory);

std::string TextOf(const ASN1_STRING* text);
// Empty if there is none.
std::string CommonNameOf(const X509_NAME* subject);

std::string Sha256InHex(const std::string& bytes);

// What a roster pins: the SHA-256 of a SubjectPublicKeyInfo.
std::string FingerprintOf(const EVP_PKEY* key);
absl::StatusOr<std::string> FingerprintOfCertificate(const std::string& pem);

absl::StatusOr<std::string> ReadPemFile(const std::string& path);

// Every certificate in `pem`, which came from `path`; there is at least one.
absl::StatusOr<Certificates> ParseCertificates(const std::string& pem, const std::string& path);

// The same as PEM, without whatever else was there.
absl::StatusOr<std::string> CertificatesAlone(const std::string& pem);

// Never asks for a passphrase.
absl::StatusOr<OpenSslPointer<EVP_PKEY>> ParseKey(const std::string& pem, const std::string& path);

// Seconds since 1970.
int64_t EndOfValidity(const X509& certificate);
std::string UtcText(int64_t seconds);

// Whether the present lies in the certificate's period of validity.
absl::Status CheckValidNow(const X509& certificate, const std::string& path);

}  // namespace dgdmax
