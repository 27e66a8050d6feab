#include "agent/links/key_agreement.h"

#include <openssl/core_names.h>
#include <openssl/kdf.h>

#include <algorithm>

#include "common/job/job.h"
#include "common/tls/openssl.h"
#include "common/tls/signatures.h"
#include "proto/peer.pb.h"

namespace dgdmax {
namespace {

using OfferedKey = v1::MaskKeys::Key;

std::string SignedStatement(const std::string& occasion_digest, const OfferedKey& key) {
  return absl::StrCat("dgdmax mask key 1\n", occasion_digest, Sha256InHex(key.public_key()),
                      Sha256InHex(key.roster_digest()), key.allows_dropouts() ? "+" : "-",
                      key.site());
}

// HKDF-SHA256 of the pair's X25519 secret.
absl::StatusOr<Masks::Key> DerivePairKey(EVP_PKEY& own, const OfferedKey& theirs,
                                         std::string context) {
  const OpenSslPointer<EVP_PKEY> peer(EVP_PKEY_new_raw_public_key(
      EVP_PKEY_X25519, nullptr, BytesOf(theirs.public_key()), theirs.public_key().size()));
  const std::unique_ptr<EVP_PKEY_CTX, decltype(&EVP_PKEY_CTX_free)> exchange(
      EVP_PKEY_CTX_new(&own, nullptr), EVP_PKEY_CTX_free);
  Masks::Key secret;
  size_t size = secret.size();
  // OpenSSL refuses the keys that would make the secret zero.
  if (!peer || EVP_PKEY_derive_init(exchange.get()) != 1 ||
      EVP_PKEY_derive_set_peer(exchange.get(), peer.get()) != 1 ||
      EVP_PKEY_derive(exchange.get(), secret.data(), &size) != 1) {
    return Failure("the mask key of agent ", theirs.site(), " is no X25519 key");
  }
  const std::unique_ptr<EVP_KDF, decltype(&EVP_KDF_free)> hkdf(
      EVP_KDF_fetch(nullptr, "HKDF", nullptr), EVP_KDF_free);
  const std::unique_ptr<EVP_KDF_CTX, decltype(&EVP_KDF_CTX_free)> expansion(
      EVP_KDF_CTX_new(hkdf.get()), EVP_KDF_CTX_free);
  char hash[] = "SHA256";
  const OSSL_PARAM inputs[] = {
      OSSL_PARAM_construct_utf8_string(OSSL_KDF_PARAM_DIGEST, hash, 0),
      OSSL_PARAM_construct_octet_string(OSSL_KDF_PARAM_KEY, secret.data(), secret.size()),
      OSSL_PARAM_construct_octet_string(OSSL_KDF_PARAM_INFO, context.data(), context.size()),
      OSSL_PARAM_construct_end()};
  Masks::Key key;
  const bool derived =
      expansion && EVP_KDF_derive(expansion.get(), key.data(), key.size(), inputs) == 1;
  OPENSSL_cleanse(secret.data(), secret.size());
  if (!derived) return Failure("OpenSSL cannot derive a key");
  return key;
}

absl::StatusOr<OfferedKey> Offer(EVP_PKEY& key, int site, bool allows_dropouts,
                                 const std::string& occasion_digest, const Credentials* own) {
  unsigned char bytes[sizeof(Masks::Key)];
  size_t size = sizeof bytes;
  DGDMAX_CHECK(EVP_PKEY_get_raw_public_key(&key, bytes, &size) == 1);
  OfferedKey offer;
  offer.set_site(site);
  offer.set_allows_dropouts(allows_dropouts);
  offer.set_public_key(bytes, size);
  if (own == nullptr) return offer;
  if (own->roster) offer.set_roster_digest(own->roster->Digest());
  // The file may hold the private key as well.
  ASSIGN_OR_RETURN(*offer.mutable_certificate(), CertificatesAlone(own->certificate));
  ASSIGN_OR_RETURN(*offer.mutable_signature(),
                   SignMessage(*own, SignedStatement(occasion_digest, offer)));
  return offer;
}

absl::Status CheckOffer(const OfferedKey& offer, const std::string& occasion_digest,
                        const Credentials& own) {
  const absl::Status proof =
      VerifyMessage(own, AgentName(offer.site()), offer.certificate(),
                    SignedStatement(occasion_digest, offer), offer.signature());
  if (!proof.ok())
    return BadInput("it refuses the mask key of agent ", offer.site(), ": ", proof.message());
  if (!own.roster || offer.roster_digest().empty() || offer.roster_digest() == own.roster->Digest())
    return absl::OkStatus();
  return BadInput("agent ", offer.site(), " has the roster ", Quoted(offer.roster_digest()),
                  ", and this agent has ", Quoted(own.roster->Digest()));
}

// The keys in order of id, if there is one for each agent.
absl::StatusOr<v1::MaskKeys> ParseOffers(const std::string& bytes, const OfferedKey& offer,
                                         const Credentials* own, const Network& network) {
  v1::MaskKeys all;
  const bool parsed = all.ParseFromString(bytes);
  auto& keys = *all.mutable_keys();
  std::sort(keys.pointer_begin(), keys.pointer_end(),
            [](const OfferedKey* a, const OfferedKey* b) { return a->site() < b->site(); });
  if (!parsed || keys.size() != network.agents() ||
      std::ranges::adjacent_find(keys, {}, &OfferedKey::site) != keys.end() ||
      keys[network.rank()].site() != offer.site() ||
      keys[network.rank()].public_key() != offer.public_key()) {
    return Failure("the list of mask keys does not have one for each agent");
  }
  for (const OfferedKey& key : keys) {
    if (own == nullptr || !own->roster || own->roster->pins.contains(AgentName(key.site())))
      continue;
    return BadInput("agent ", key.site(), " is not on this agent's roster");
  }
  return all;
}

}  // namespace

absl::Status AgreeOnMasks(const std::string& occasion, const Credentials* own, Network& network,
                          Network::Masked what, DropoutConsent* consent) {
  const int agents = network.agents();
  if (agents < kFewestMaskedAgents || agents > kMostAddends) {
    return BadInput("--secure-aggregation needs from three to ", kMostAddends,
                    " agents, and there are ", agents);
  }
  const OpenSslPointer<EVP_PKEY> key(EVP_PKEY_Q_keygen(nullptr, nullptr, "X25519"));
  if (!key) return Failure("OpenSSL cannot make an X25519 key");
  const std::string occasion_digest = Sha256InHex(absl::StrCat(agents, " ", occasion));
  v1::MaskKeys offered;
  ASSIGN_OR_RETURN(
      *offered.add_keys(),
      Offer(*key, network.site(), consent != nullptr && consent->own, occasion_digest, own));
  ASSIGN_OR_RETURN(const std::string bytes,
                   network.Merge(Purpose::kMaskKeys, offered.SerializeAsString(),
                                 [](std::string& list, const std::string& child) {
                                   list += child;
                                   return absl::OkStatus();
                                 }));
  ASSIGN_OR_RETURN(const v1::MaskKeys all, ParseOffers(bytes, offered.keys(0), own, network));

  // Agents that were shown different lists get different keys, and their masks do not cancel.
  const std::string context = absl::StrCat("dgdmax masks 1\n", occasion_digest, Sha256InHex(bytes));
  Masks masks;
  for (int rank = 0; rank < agents; ++rank) {
    const int apart = std::abs(rank - network.rank());
    if (apart == 0) continue;
    const OfferedKey& offer = all.keys(rank);
    const bool is_partner = std::min(apart, agents - apart) <= kPartnersOnEachSide;
    if (own != nullptr && (is_partner || offer.allows_dropouts())) {
      RETURN_IF_ERROR(CheckOffer(offer, occasion_digest, *own));
    }
    if (consent != nullptr) consent->of_sites[offer.site()] = offer.allows_dropouts();
    if (!is_partner) continue;
    ASSIGN_OR_RETURN(Masks::Key shared, DerivePairKey(*key, offer, context));
    masks.AddPartner(shared, /*subtracts=*/rank < network.rank());
    OPENSSL_cleanse(shared.data(), shared.size());
  }
  network.UseMasks(std::move(masks), what);
  return absl::OkStatus();
}

}  // namespace dgdmax
