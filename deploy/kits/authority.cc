#include "deploy/kits/authority.h"

#include <openssl/ec.h>
#include <openssl/err.h>

#include <algorithm>
#include <array>
#include <utility>

#include "common/tls/openssl.h"
#include "coordinator/graph/graph_files.h"

namespace dgdmax {
namespace {

constexpr int kAuthorityDays = 3653;
// So that a machine whose clock is behind accepts a new certificate.
constexpr int kBackdatedDays = 1;

struct CertificateTerms {
  std::string common_name;
  int days = 0;
  std::vector<std::pair<int, std::string>> extensions;
};

bool SetIdentity(const CertificateTerms& terms, EVP_PKEY* key, X509* certificate) {
  const OpenSslPointer<BIGNUM> serial(BN_new());
  const unsigned char* name = BytesOf(terms.common_name);
  return X509_set_version(certificate, X509_VERSION_3) == 1 &&
         BN_rand(serial.get(), 127, BN_RAND_TOP_ONE, BN_RAND_BOTTOM_ANY) == 1 &&
         BN_to_ASN1_INTEGER(serial.get(), X509_get_serialNumber(certificate)) != nullptr &&
         X509_time_adj_ex(X509_getm_notBefore(certificate), -kBackdatedDays, 0, nullptr) &&
         X509_time_adj_ex(X509_getm_notAfter(certificate), terms.days, 0, nullptr) &&
         X509_NAME_add_entry_by_NID(X509_get_subject_name(certificate), NID_commonName,
                                    MBSTRING_UTF8, name, -1, -1, 0) == 1 &&
         X509_set_pubkey(certificate, key) == 1;
}

bool Sign(const CertificateTerms& terms, X509* issuer, EVP_PKEY* issuer_key, X509* certificate) {
  if (X509_set_issuer_name(certificate, X509_get_subject_name(issuer)) != 1) return false;
  const ASN1_TIME* issuers_end = X509_get0_notAfter(issuer);
  if (ASN1_TIME_compare(issuers_end, X509_get0_notAfter(certificate)) < 0 &&
      X509_set1_notAfter(certificate, issuers_end) != 1)
    return false;
  X509V3_CTX context{};
  X509V3_set_ctx(&context, issuer, certificate, nullptr, nullptr, 0);
  for (const auto& [type, value] : terms.extensions) {
    const OpenSslPointer<X509_EXTENSION> extension(
        X509V3_EXT_conf_nid(nullptr, &context, type, value.c_str()));
    if (!extension || X509_add_ext(certificate, extension.get(), -1) != 1) return false;
  }
  // With no digest named, OpenSSL takes the one that suits the issuer's key.
  return X509_sign(certificate, issuer_key, nullptr) > 0;
}

OpenSslPointer<EVP_PKEY> NewKey() { return OpenSslPointer<EVP_PKEY>(EVP_EC_gen("P-256")); }

std::string PrivateKeyPem(const EVP_PKEY* key) {
  const OpenSslPointer<BIO> pem(BIO_new(BIO_s_mem()));
  DGDMAX_CHECK(PEM_write_bio_PrivateKey(pem.get(), key, nullptr, nullptr, 0, nullptr, nullptr) ==
               1);
  return WrittenTo(pem.get());
}

OpenSslPointer<X509_REQ> ParseRequest(const std::string& pem) {
  const auto no_passphrase = [](char*, int, int, void*) { return -1; };
  return OpenSslPointer<X509_REQ>(
      PEM_read_bio_X509_REQ(ReaderOf(pem).get(), nullptr, no_passphrase, nullptr));
}

// Those that TLS 1.3 has a signature scheme for, but for Ed448, with which links do not open.
bool SignsInTls(const EVP_PKEY* key) {
  if (EVP_PKEY_is_a(key, "EC") == 0) {
    return std::ranges::any_of(std::array{"RSA", "RSA-PSS", "ED25519"},
                               [&](const char* type) { return EVP_PKEY_is_a(key, type) == 1; });
  }
  char name[64] = "";
  EVP_PKEY_get_group_name(key, name, sizeof name, nullptr);
  const int curve = OBJ_txt2nid(name);
  return curve == NID_X9_62_prime256v1 || curve == NID_secp384r1 || curve == NID_secp521r1;
}

// Self-signed if `issuer` is null, and for a new key if `given` is.
absl::StatusOr<CertifiedKey> Certify(const CertificateTerms& terms, X509* issuer,
                                     EVP_PKEY* issuer_key, EVP_PKEY* given = nullptr) {
  const OpenSslPointer<EVP_PKEY> made = given == nullptr ? NewKey() : nullptr;
  EVP_PKEY* key = made ? made.get() : given;
  const OpenSslPointer<X509> certificate(X509_new());
  const OpenSslPointer<BIO> pem(BIO_new(BIO_s_mem()));
  if (issuer == nullptr) {
    issuer = certificate.get();
    issuer_key = key;
  }
  if (key == nullptr || !SetIdentity(terms, key, certificate.get()) ||
      !Sign(terms, issuer, issuer_key, certificate.get()) ||
      PEM_write_bio_X509(pem.get(), certificate.get()) != 1) {
    return Failure("cannot make a certificate for ", terms.common_name, ": ",
                   ERR_error_string(ERR_get_error(), nullptr));
  }
  return CertifiedKey{WrittenTo(pem.get()), made ? PrivateKeyPem(key) : ""};
}

}  // namespace

absl::StatusOr<RequestedKey> MakeKeyAndRequest(const std::string& party) {
  const OpenSslPointer<EVP_PKEY> key = NewKey();
  const OpenSslPointer<X509_REQ> request(X509_REQ_new());
  const OpenSslPointer<BIO> pem(BIO_new(BIO_s_mem()));
  if (!key ||
      X509_NAME_add_entry_by_NID(X509_REQ_get_subject_name(request.get()), NID_commonName,
                                 MBSTRING_UTF8, BytesOf(party), -1, -1, 0) != 1 ||
      X509_REQ_set_pubkey(request.get(), key.get()) != 1 ||
      X509_REQ_sign(request.get(), key.get(), EVP_sha256()) <= 0 ||
      PEM_write_bio_X509_REQ(pem.get(), request.get()) != 1) {
    return Failure("cannot make a signing request: ", ERR_error_string(ERR_get_error(), nullptr));
  }
  return RequestedKey{WrittenTo(pem.get()), PrivateKeyPem(key.get()), FingerprintOf(key.get())};
}

absl::StatusOr<SigningRequest> ReadSigningRequest(const std::string& path) {
  constexpr int kFewestSecurityBits = 112;
  ASSIGN_OR_RETURN(std::string text, ReadPemFile(path));
  // Requests travel by mail and through editors.
  text = PlainText(text);
  constexpr std::string_view kMarker = "CERTIFICATE REQUEST-----";
  int markers = 0;
  for (size_t at = text.find(kMarker); at != text.npos; at = text.find(kMarker, at + 1)) ++markers;
  if (markers > 2) return BadInput(path, ": holds several requests; give each its own --request");
  const OpenSslPointer<X509_REQ> request = ParseRequest(text);
  if (!request && markers > 0) return BadInput(path, ": the signing request is damaged");
  if (!request)
    return BadInput(path,
                    ": holds no signing request in PEM form (-----BEGIN CERTIFICATE REQUEST-----)");
  EVP_PKEY* key = X509_REQ_get0_pubkey(request.get());
  if (key == nullptr || X509_REQ_verify(request.get(), key) != 1) {
    return BadInput(path, ": the request is not signed by its own key");
  }
  if (EVP_PKEY_get_security_bits(key) < kFewestSecurityBits)
    return BadInput(path, ": the key is too weak for TLS");
  if (!SignsInTls(key)) {
    return BadInput(path,
                    ": TLS cannot use this kind of key; 'dgdmax keygen' makes one that it can");
  }
  const OpenSslPointer<BIO> pem(BIO_new(BIO_s_mem()));
  PEM_write_bio_X509_REQ(pem.get(), request.get());
  return SigningRequest{CommonNameOf(X509_REQ_get_subject_name(request.get())), FingerprintOf(key),
                        WrittenTo(pem.get())};
}

absl::StatusOr<CertifiedKey> MakeAuthority(const std::string& name, int days) {
  return Certify({name + " CA",
                  std::max(days, kAuthorityDays),
                  {{NID_basic_constraints, "critical,CA:TRUE,pathlen:0"},
                   {NID_key_usage, "critical,keyCertSign,cRLSign"},
                   {NID_subject_key_identifier, "hash"}}},
                 nullptr, nullptr);
}

absl::StatusOr<CertifiedKey> IssueCertificate(const CertifiedKey& authority,
                                              const CertifiedKey& paths, const std::string& party,
                                              int days, const SigningRequest* request) {
  ASSIGN_OR_RETURN(const Certificates chain,
                   ParseCertificates(authority.certificate, paths.certificate));
  ASSIGN_OR_RETURN(const auto key, ParseKey(authority.key, paths.key));
  X509* issuer = chain[0].get();
  if (X509_check_private_key(issuer, key.get()) != 1) {
    return BadInput(paths.key, ": the key does not belong to the first certificate in ",
                    paths.certificate);
  }
  if (X509_check_ca(issuer) == 0) return BadInput(paths.certificate, ": is no CA's certificate");
  RETURN_IF_ERROR(CheckValidNow(*issuer, paths.certificate));
  const OpenSslPointer<X509_REQ> asked = request != nullptr ? ParseRequest(request->pem) : nullptr;
  return Certify({party,
                  days,
                  {{NID_basic_constraints, "critical,CA:FALSE"},
                   {NID_key_usage, "critical,digitalSignature"},
                   {NID_ext_key_usage, "serverAuth,clientAuth"},
                   {NID_subject_alt_name, absl::StrCat("DNS:", party)},
                   {NID_subject_key_identifier, "hash"},
                   {NID_authority_key_identifier, "keyid,issuer"}}},
                 issuer, key.get(), asked ? X509_REQ_get0_pubkey(asked.get()) : nullptr);
}

}  // namespace dgdmax
