/* libarchive needs OpenSSL only for encrypted zip files, and the readers give it no password. To OpenSSL's callers, 0 and NULL mean failure. */
#define FAILS(name)                                                                                                                                                                \
  long name(void)                                                                                                                                                                  \
  {                                                                                                                                                                                \
    return 0;                                                                                                                                                                      \
  }

FAILS(EVP_CIPHER_CTX_free)
FAILS(EVP_CIPHER_CTX_new)
FAILS(EVP_EncryptInit_ex)
FAILS(EVP_EncryptUpdate)
FAILS(EVP_MAC_CTX_free)
FAILS(EVP_MAC_CTX_new)
FAILS(EVP_MAC_fetch)
FAILS(EVP_MAC_final)
FAILS(EVP_MAC_free)
FAILS(EVP_MAC_init)
FAILS(EVP_MAC_update)
FAILS(EVP_aes_128_ecb)
FAILS(EVP_aes_192_ecb)
FAILS(EVP_aes_256_ecb)
FAILS(OPENSSL_cleanse)
FAILS(PKCS5_PBKDF2_HMAC_SHA1)
