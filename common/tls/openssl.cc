#include "common/tls/openssl.h"

#include <openssl/err.h>
#include <openssl/sha.h>

#include <ctime>

#include "absl/strings/escaping.h"
#include "absl/time/time.h"
#include "common/files.h"

namespace dgdmax {
namespace {

constexpr size_t kLargestPemFile = 4 << 20;

int RefusePassphrase(char* /*buffer*/, int /*size*/, int /*writing*/, void* asked) {
  *static_cast<bool*>(asked) = true;
  return -1;
}

int64_t SecondsOf(const ASN1_TIME* time) {
  std::tm parts{};
  return ASN1_TIME_to_tm(time, &parts) == 1 ? timegm(&parts) : 0;
}

}  // namespace

OpenSslPointer<BIO> ReaderOf(const std::string& text) {
  return OpenSslPointer<BIO>(BIO_new_mem_buf(text.data(), static_cast<int>(text.size())));
}

std::string WrittenTo(BIO* memory) {
  char* text = nullptr;
  const size_t size = BIO_get_mem_data(memory, &text);
  return {text, size};
}

std::string TextOf(const ASN1_STRING* text) {
  return {reinterpret_cast<const char*>(ASN1_STRING_get0_data(text)),
          static_cast<size_t>(ASN1_STRING_length(text))};
}

std::string CommonNameOf(const X509_NAME* subject) {
  const int at = X509_NAME_get_index_by_NID(subject, NID_commonName, -1);
  return at < 0 ? "" : TextOf(X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, at)));
}

std::string Sha256InHex(const std::string& bytes) {
  unsigned char digest[SHA256_DIGEST_LENGTH];
  SHA256(BytesOf(bytes), bytes.size(), digest);
  return absl::BytesToHexString(std::string(std::begin(digest), std::end(digest)));
}

std::string FingerprintOf(const EVP_PKEY* key) {
  const OpenSslPointer<BIO> encoded(BIO_new(BIO_s_mem()));
  i2d_PUBKEY_bio(encoded.get(), key);
  return Sha256InHex(WrittenTo(encoded.get()));
}

absl::StatusOr<std::string> FingerprintOfCertificate(const std::string& pem) {
  ASSIGN_OR_RETURN(const Certificates chain, ParseCertificates(pem, "its certificate"));
  return FingerprintOf(X509_get0_pubkey(chain[0].get()));
}

absl::StatusOr<std::string> ReadPemFile(const std::string& path) {
  return ReadFile(path, kLargestPemFile);
}

absl::StatusOr<Certificates> ParseCertificates(const std::string& pem, const std::string& path) {
  const OpenSslPointer<BIO> reader = ReaderOf(pem);
  Certificates certificates;
  bool asked = false;
  while (X509* next = PEM_read_bio_X509(reader.get(), nullptr, RefusePassphrase, &asked)) {
    certificates.emplace_back(next);
  }
  const bool reached_end = ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE;
  ERR_clear_error();
  if (!reached_end) return BadInput(path, ": certificate ", certificates.size() + 1, " is damaged");
  if (certificates.empty()) {
    return BadInput(path, ": holds no certificate in PEM form (-----BEGIN CERTIFICATE-----)");
  }
  return certificates;
}

absl::StatusOr<std::string> CertificatesAlone(const std::string& pem) {
  ASSIGN_OR_RETURN(const Certificates certificates, ParseCertificates(pem, "--tls-cert"));
  const OpenSslPointer<BIO> stream(BIO_new(BIO_s_mem()));
  for (const auto& certificate : certificates) PEM_write_bio_X509(stream.get(), certificate.get());
  return WrittenTo(stream.get());
}

absl::StatusOr<OpenSslPointer<EVP_PKEY>> ParseKey(const std::string& pem, const std::string& path) {
  bool asked = false;
  OpenSslPointer<EVP_PKEY> key(
      PEM_read_bio_PrivateKey(ReaderOf(pem).get(), nullptr, RefusePassphrase, &asked));
  ERR_clear_error();
  if (key) return key;
  if (asked) return BadInput(path, ": the key needs a passphrase; 'openssl pkey' removes it");
  return BadInput(path, ": holds no private key in PEM form (-----BEGIN PRIVATE KEY-----)");
}

int64_t EndOfValidity(const X509& certificate) {
  return SecondsOf(X509_get0_notAfter(&certificate));
}

std::string UtcText(int64_t seconds) {
  return absl::FormatTime("%Y-%m-%d %H:%M:%S UTC", absl::FromUnixSeconds(seconds),
                          absl::UTCTimeZone());
}

absl::Status CheckValidNow(const X509& certificate, const std::string& path) {
  const ASN1_TIME* start = X509_get0_notBefore(&certificate);
  const ASN1_TIME* end = X509_get0_notAfter(&certificate);
  if (X509_cmp_current_time(end) <= 0) {
    return BadInput(path, ": the certificate expired on ", UtcText(SecondsOf(end)));
  }
  if (X509_cmp_current_time(start) >= 0) {
    return BadInput(path, ": the certificate is not valid until ", UtcText(SecondsOf(start)),
                    "; is this machine's clock right?");
  }

  return absl::OkStatus();
}

}  // namespace dgdmax
