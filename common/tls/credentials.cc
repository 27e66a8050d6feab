#include "common/tls/credentials.h"

#include <openssl/err.h>

#include <algorithm>
#include <ctime>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_join.h"
#include "common/log.h"
#include "common/tls/openssl.h"
#include "proto/job.pb.h"

namespace dgdmax {
namespace {

// OpenSSL's level 2, which handshakes on Debian demand: no RSA under 2048 bits and no SHA-1.
constexpr int kSecurityLevel = 2;

std::vector<std::string> NamesIn(const X509& certificate) {
  std::vector<std::string> names;
  const OpenSslPointer<GENERAL_NAMES> alternatives(static_cast<GENERAL_NAMES*>(
      X509_get_ext_d2i(&certificate, NID_subject_alt_name, nullptr, nullptr)));
  for (int i = 0; i < sk_GENERAL_NAME_num(alternatives.get()); ++i) {
    const GENERAL_NAME* name = sk_GENERAL_NAME_value(alternatives.get(), i);
    if (name->type == GEN_DNS) names.push_back(TextOf(name->d.dNSName));
  }
  if (alternatives) return names;
  if (std::string name = CommonNameOf(X509_get_subject_name(&certificate)); !name.empty())
    names.push_back(std::move(name));
  return names;
}

absl::StatusOr<std::string> FindParty(const X509& certificate, const std::string& party,
                                      const std::string& path) {
  std::vector<std::string> names = NamesIn(certificate);
  for (const std::string& name : names) {
    const bool is_party = name == kCoordinatorName || name.starts_with("agent-");
    if (party.empty() ? is_party : name == party) return name;
  }
  std::transform(names.begin(), names.end(), names.begin(), Quoted);
  return BadInput(path, ": the certificate names ",
                  names.empty() ? "no party" : absl::StrJoin(names, " and "), ", but must name ",
                  party.empty() ? "'coordinator' or 'agent-ID'" : Quoted(party),
                  " as a DNS subject alternative name");
}

absl::Status ExplainChainError(X509_STORE_CTX* context, const Certificates& trusted, int purpose,
                               const v1::SiteOptions& site) {
  const int error = X509_STORE_CTX_get_error(context);
  const X509* culprit = X509_STORE_CTX_get_current_cert(context);
  const bool in_ca_file = std::any_of(trusted.begin(), trusted.end(), [&](const auto& ca) {
    return culprit != nullptr && X509_cmp(ca.get(), culprit) == 0;
  });
  const std::string& path = in_ca_file ? site.tls_ca() : site.tls_cert();
  const char* cause = X509_verify_cert_error_string(error);
  switch (error) {
    case X509_V_ERR_CERT_HAS_EXPIRED:
    case X509_V_ERR_CERT_NOT_YET_VALID:
      RETURN_IF_ERROR(CheckValidNow(*culprit, absl::StrCat(path, " (a CA of the chain)")));
      break;
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT:
      return BadInput(site.tls_ca(), ": holds an intermediate CA, but not the root that signed it");
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY:
    case X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT:
    case X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN:
    case X509_V_ERR_CERT_SIGNATURE_FAILURE:
      return BadInput(site.tls_cert(), ": the certificate is not signed by the CA in ",
                      site.tls_ca(), " (", cause, "); append any intermediate CA to it");
    case X509_V_ERR_INVALID_PURPOSE:
      return BadInput(path, ": the certificate's key usage does not allow ",
                      purpose == X509_PURPOSE_SSL_SERVER ? "serverAuth" : "clientAuth");
    default:
      break;
  }
  return BadInput(path, ": the certificate cannot be used: ", cause);
}

Expiry FirstExpiry(const STACK_OF(X509) * chain, const v1::SiteOptions& site) {
  Expiry first;
  for (int i = 0; i < sk_X509_num(chain); ++i) {
    const int64_t end = EndOfValidity(*sk_X509_value(chain, i));
    if (end >= first.seconds) continue;
    const bool is_root = i > 0 && i == sk_X509_num(chain) - 1;
    first = {end, absl::StrCat(is_root ? site.tls_ca() : site.tls_cert(), ": the ",
                               i == 0 ? "certificate" : "CA's certificate")};
  }
  return first;
}

absl::StatusOr<Expiry> VerifyChain(const Certificates& chain, const Certificates& trusted,
                                   int purpose, const v1::SiteOptions& site) {
  const OpenSslPointer<X509_STORE> store(X509_STORE_new());
  for (const auto& ca : trusted) X509_STORE_add_cert(store.get(), ca.get());
  const OpenSslPointer<STACK_OF(X509)> offered(sk_X509_new_null());
  for (const auto& link : chain) sk_X509_push(offered.get(), link.get());
  const OpenSslPointer<X509_STORE_CTX> context(X509_STORE_CTX_new());
  if (X509_STORE_CTX_init(context.get(), store.get(), chain[0].get(), offered.get()) != 1) {
    return Failure("OpenSSL cannot start to verify ", site.tls_cert());
  }
  X509_STORE_CTX_set_purpose(context.get(), purpose);
  X509_VERIFY_PARAM_set_auth_level(X509_STORE_CTX_get0_param(context.get()), kSecurityLevel);
  if (X509_verify_cert(context.get()) == 1)
    return FirstExpiry(X509_STORE_CTX_get0_chain(context.get()), site);
  return ExplainChainError(context.get(), trusted, purpose, site);
}

absl::Status Verify(const v1::SiteOptions& site, const std::string& party, Credentials* files) {
  // gRPC would report what is left in this thread's queue of errors as its own.
  const absl::Cleanup clear_errors = [] { ERR_clear_error(); };
  ASSIGN_OR_RETURN(const Certificates trusted, ParseCertificates(files->ca, site.tls_ca()));
  ASSIGN_OR_RETURN(const Certificates chain,
                   ParseCertificates(files->certificate, site.tls_cert()));
  ASSIGN_OR_RETURN(const auto key, ParseKey(files->key, site.tls_key()));
  RETURN_IF_ERROR(CheckValidNow(*chain[0], site.tls_cert()));
  if (X509_check_private_key(chain[0].get(), key.get()) != 1) {
    return BadInput(site.tls_key(), ": the key does not belong to the first certificate in ",
                    site.tls_cert());
  }
  ASSIGN_OR_RETURN(files->expiry, VerifyChain(chain, trusted, X509_PURPOSE_SSL_SERVER, site));
  // Only the coordinator dials nobody.
  if (party != kCoordinatorName) {
    RETURN_IF_ERROR(VerifyChain(chain, trusted, X509_PURPOSE_SSL_CLIENT, site).status());
  }
  ASSIGN_OR_RETURN(files->party, FindParty(*chain[0], party, site.tls_cert()));
  return absl::OkStatus();
}

}  // namespace

absl::Status Expiry::Check() const {
  if (std::time(nullptr) < seconds) return absl::OkStatus();
  return BadInput("this party's own certificate has expired: ", subject, " expired on ",
                  UtcText(seconds));
}

void Expiry::WarnIfNear() const {
  constexpr int64_t kNearSeconds = int64_t{14} * 24 * 3600;
  if (const absl::Status valid = Check(); !valid.ok()) return LogWarning(valid.message());
  if (seconds - std::time(nullptr) < kNearSeconds)
    LogWarning(subject, " expires on ", UtcText(seconds));
}

absl::StatusOr<std::optional<Credentials>> LoadCredentials(const v1::SiteOptions& site,
                                                           const std::string& party) {
  // An empty path, as from an unset shell variable, must not turn TLS off.
  if (!site.has_tls_ca() && !site.has_tls_cert() && !site.has_tls_key()) return std::nullopt;
  std::vector<std::string> missing;
  if (site.tls_ca().empty()) missing.emplace_back("--tls-ca");
  if (site.tls_cert().empty()) missing.emplace_back("--tls-cert");
  if (site.tls_key().empty()) missing.emplace_back("--tls-key");
  if (!missing.empty()) {
    return BadInput("TLS needs a CA, a certificate and a key; give ",
                    absl::StrJoin(missing, " and "), " too");
  }
  Credentials files;
  ASSIGN_OR_RETURN(files.ca, ReadPemFile(site.tls_ca()));
  ASSIGN_OR_RETURN(files.certificate, ReadPemFile(site.tls_cert()));
  ASSIGN_OR_RETURN(files.key, ReadPemFile(site.tls_key()));
  RETURN_IF_ERROR(Verify(site, party, &files));
  files.expiry.WarnIfNear();
  return files;
}

absl::Status CheckCertificateOf(const std::string& party, const std::string& certificate,
                                const Credentials& own) {
  const absl::Cleanup clear_errors = [] { ERR_clear_error(); };
  v1::SiteOptions shown;
  shown.set_tls_ca("--tls-ca");
  shown.set_tls_cert(party);
  ASSIGN_OR_RETURN(const Certificates trusted, ParseCertificates(own.ca, shown.tls_ca()));
  ASSIGN_OR_RETURN(const Certificates chain, ParseCertificates(certificate, party));
  const int purpose = party == kCoordinatorName ? X509_PURPOSE_SSL_SERVER : X509_PURPOSE_SSL_CLIENT;
  RETURN_IF_ERROR(VerifyChain(chain, trusted, purpose, shown).status());
  RETURN_IF_ERROR(FindParty(*chain[0], party, party).status());
  return own.roster ? own.roster->CheckKey(party, certificate) : absl::OkStatus();
}

absl::Status UseRoster(KeyRoster roster, const std::string& path,
                       std::optional<Credentials>& credentials) {
  if (!credentials) return BadInput(path, ": a roster needs --tls-ca, --tls-cert and --tls-key");
  RETURN_IF_ERROR(At(path, roster.CheckKey(credentials->party, credentials->certificate)));
  LogInfo("the roster's digest is ", roster.Digest());
  credentials->roster = std::move(roster);
  return absl::OkStatus();
}

}  // namespace dgdmax
