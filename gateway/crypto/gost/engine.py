"""The faster provider: the primitives of OpenSSL's GOST engine.

The module is opened as a plain library and never bound as an ENGINE. Binding would register its algorithms
in the libcrypto that Python's `ssl` and `hashlib` share, and so change the host process.
"""

import ctypes
import os

from gateway.crypto.algorithms import GOST_94, Digest
from gateway.crypto.gost.curves import Curve
from gateway.crypto.gost.provider import Sign, Verify
from gateway.crypto.interfaces import Point
from gateway.crypto.native import BYTES, INT, SIZE, Owned, P, Prototypes, aligned, fork_safe_lock, load
from gateway.errors import BadSignatureError, InputError, UnsupportedError
from gateway.locale import say

_VERSION, _ENGINES_DIR = 0, 1002
_CONTEXT_BYTES = 8192  # several times what any of the engine's hash states needs
_LIBCRYPTO: Prototypes = {"OpenSSL_version": (BYTES, INT), "OPENSSL_info": (BYTES, INT)}
# Looked up through the module, so that they come from the libcrypto that it is linked with.
_MODULE: Prototypes = {
    "fill_GOST_EC_params": (INT, P, INT),
    "gost_ec_compute_public": (INT, P),
    "gost_ec_sign": (P, BYTES, INT, P),
    "gost_ec_verify": (INT, BYTES, INT, P, P),
    "unpack_cp_signature": (P, BYTES, SIZE),
    "init_gost2012_hash_ctx": (None, P, INT),
    "gost2012_hash_block": (None, P, BYTES, SIZE),
    "gost2012_finish_hash": (None, P, BYTES),
    "init_gost_hash_ctx": (INT, P, P),
    "hash_block": (INT, P, BYTES, SIZE),
    "finish_hash": (INT, P, BYTES),
    "done_gost_hash_ctx": (None, P),
    "grasshopper_set_encrypt_key": (None, P, P),
    "grasshopper_encrypt_block": (None, P, P, P, P),
    "ERR_clear_error": (None,),
    "OBJ_txt2nid": (INT, BYTES),
    "BN_bin2bn": (P, BYTES, INT, P),
    "BN_bn2binpad": (INT, P, BYTES, INT),
    "BN_clear_free": (None, P),
    "EC_KEY_new": (P,),
    "EC_KEY_free": (None, P),
    "EC_KEY_get0_group": (P, P),
    "EC_KEY_get0_public_key": (P, P),
    "EC_KEY_set_private_key": (INT, P, P),
    "EC_KEY_oct2key": (INT, P, BYTES, SIZE, P),
    "EC_KEY_check_key": (INT, P),
    "EC_GROUP_get0_order": (P, P),
    "EC_POINT_point2oct": (SIZE, P, P, INT, BYTES, SIZE, P),
    "ECDSA_SIG_free": (None, P),
    "ECDSA_SIG_get0_r": (P, P),
    "ECDSA_SIG_get0_s": (P, P),
}
_UNCOMPRESSED = 4
_groups = fork_safe_lock()  # the engine fills its cache of groups without one


class _Hash:
    def __init__(self, module: ctypes.CDLL, digest: Digest) -> None:
        self._size = digest.size
        self._memory = ctypes.create_string_buffer(_CONTEXT_BYTES)
        self._state = aligned(self._memory)
        if digest is GOST_94:
            sbox = ctypes.addressof(ctypes.c_char.in_dll(module, "GostR3411_94_CryptoProParamSet"))
            if not module.init_gost_hash_ctx(self._state, sbox):
                raise MemoryError
            self._cipher = Owned(self._state, module.done_gost_hash_ctx, keeps=self._memory)
            self._update, self._finish = module.hash_block, module.finish_hash
        else:
            module.init_gost2012_hash_ctx(self._state, digest.size * 8)
            self._update, self._finish = module.gost2012_hash_block, module.gost2012_finish_hash

    def update(self, data: bytes, /) -> None:
        self._update(self._state, data, len(data))

    def digest(self) -> bytes:
        result = ctypes.create_string_buffer(self._size)
        self._finish(self._state, result)
        return result.raw


class Engine:
    name = "openssl"

    def __init__(self) -> None:
        libcrypto = load(["libcrypto.so.3"], _LIBCRYPTO)
        folder = os.environ.get("OPENSSL_ENGINES") or os.fsdecode(
            libcrypto.OPENSSL_info(_ENGINES_DIR) or b"/"
        )
        self.module = load([f"{folder}/gost.so"], _MODULE)
        self.version = f"GOST engine on {libcrypto.OpenSSL_version(_VERSION).decode()}"

    def new_hash(self, digest: Digest) -> _Hash:
        return _Hash(self.module, digest)

    def hash_of(self, digest: Digest, data: bytes) -> bytes:
        state = self.new_hash(digest)
        state.update(data)
        return state.digest()

    def order(self, curve: Curve) -> int:
        key = self._new_key(curve)
        return self._number(self.module.EC_GROUP_get0_order(self.module.EC_KEY_get0_group(key)))

    def public_point(self, curve: Curve, secret: int) -> Point:
        module, key = self.module, self._private_key(curve, secret)
        encoded = ctypes.create_string_buffer(1 + 2 * curve.size)
        group, point = module.EC_KEY_get0_group(key), module.EC_KEY_get0_public_key(key)
        self._require(module.EC_POINT_point2oct(group, point, _UNCOMPRESSED, encoded, len(encoded), None))
        return int.from_bytes(encoded.raw[1 : 1 + curve.size]), int.from_bytes(encoded.raw[1 + curve.size :])

    def signer(self, curve: Curve, secret: int) -> Sign:
        module, key = self.module, self._private_key(curve, secret)

        def sign(digest: bytes) -> tuple[int, int]:
            pair = Owned(self._require(module.gost_ec_sign(digest, len(digest), key)), module.ECDSA_SIG_free)
            return self._number(module.ECDSA_SIG_get0_r(pair)), self._number(module.ECDSA_SIG_get0_s(pair))

        return sign

    def verifier(self, curve: Curve, point: Point) -> Verify:
        module, key = self.module, self._new_key(curve)
        encoded = bytes([_UNCOMPRESSED]) + point[0].to_bytes(curve.size) + point[1].to_bytes(curve.size)
        on_curve = module.EC_KEY_oct2key(key, encoded, len(encoded), None) == 1
        if not (on_curve and (curve.cofactor == 1 or module.EC_KEY_check_key(key) == 1)):
            module.ERR_clear_error()
            raise InputError(say("the public key is not a point of the curve {name}", name=curve.name))

        def verify(digest: bytes, r: int, s: int) -> None:
            packed = s.to_bytes(curve.size) + r.to_bytes(curve.size)
            pair = Owned(module.unpack_cp_signature(packed, len(packed)), module.ECDSA_SIG_free)
            if module.gost_ec_verify(digest, len(digest), pair, key) != 1:
                module.ERR_clear_error()  # or Python's ssl module would find it on this thread's queue
                raise BadSignatureError(say("the signature value does not match"))

        return verify

    def _new_key(self, curve: Curve) -> Owned:
        key = Owned(self.module.EC_KEY_new(), self.module.EC_KEY_free)
        with _groups:
            if not self.module.fill_GOST_EC_params(key, self.module.OBJ_txt2nid(curve.oids[0].encode())):
                self.module.ERR_clear_error()
                raise UnsupportedError(say("this GOST engine lacks the curve {name}", name=curve.name))
        return key

    def _private_key(self, curve: Curve, secret: int) -> Owned:
        key = self._new_key(curve)
        number = Owned(self.module.BN_bin2bn(secret.to_bytes(64), 64, None), self.module.BN_clear_free)
        self._require(self.module.EC_KEY_set_private_key(key, number))
        self._require(self.module.gost_ec_compute_public(key))
        return key

    def _number(self, bignum: int) -> int:
        octets = ctypes.create_string_buffer(64)
        self._require(self.module.BN_bn2binpad(bignum, octets, 64))
        return int.from_bytes(octets.raw)

    def _require(self, result: int | None) -> int:
        """A status, a length or a pointer."""
        if result is None or result <= 0:
            self.module.ERR_clear_error()
            raise UnsupportedError(
                say("the GOST engine failed; set EAIS_GOST_PROVIDER=libgcrypt to do without it")
            )
        return result
