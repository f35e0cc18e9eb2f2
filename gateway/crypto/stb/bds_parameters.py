"""The long-term parameters of STB 1176.2, in the ASN.1 of STB 34.101.19, annex Г."""

from dataclasses import dataclass
from functools import cache

from gateway.crypto import ber
from gateway.errors import InputError, UnsupportedError
from gateway.locale import say

# The bits of p and of q at security levels 3 to 10 (table 7.1). They also bound the work of one check.
_SIZES = {1022: 175, 1118: 182, 1310: 195, 1534: 208, 1790: 222, 2046: 235, 2334: 249, 2462: 257}
# p, q and a by security level (STB 34.101.50, table В.2). H is 0.
_STANDARD = {
    3: (
        "2846B979F51D4156B881C96F3C61A5F3B5A8F4B47B6046578B92205CA7ADCB9A77CF7780023B72171BB3BED1569ECA57"
        "2C5E423B885C70F5D2CD3C170E31CE507DE12C9E535D71DA16530C9BE6D078C467CE4D24E7C631817FB4BE8F16EB1B4D"
        "E7152DB18B23E9B899CDAAABCF7BEC42CBA90DE4747EA228BC2670480EB191E5",
        "7A3D48C80B17849853414EE450CC636C93F51D63F3C5",
        "0CA7F481B9D2ABE2E1CBC58FAB8B1FC9D05234B0B72AA69B9A522E1C18EB73FCCF86CBED32BD11D041AE04340D9F732E"
        "7D6A88D052BC2CEE1F8F64CB0893D92F365D162E67B04EEAD6F8FE7F51B74CF61C90C9F453F35E568E2225F45C62BDF0"
        "1E96E13167CE333833B93F65963320132112AADBE4D934047AFFBB357D931983",
    ),
    6: (
        "2E4BC3835A5B41E35D9DC735157891FC868064AD80086810CB68F5803DD7960820A2BAAF7588969AB9BF51873B1E393D"
        "6DABA057C219EDC68183B7EF07C4C3CED5466C41A598A28BD0812BB7F8AB721DCA6D6D09AFB976044CE6D36C5F4C1C58"
        "6179EB2FB8F7741570E8B49244FD8E024398EBED9B3DD66C591FD86483B9FA62D66F3AFF7F98ED2261B15F455DEAB8D4"
        "DDC3855D6EBA0C8A706F48ACA209ACE287AF3A81CD0AF711F82A1C653C5E5AAA6BC05AA92591AC225BEBC6E55E953453",
        "B7B5417D808527DED8EAEC7CFCB9742C871BDF45DA715F6A453D",
        "017CA54BC1BD338D2F760ACF08D1124A57FF866C24F3DC8519E03C44210F4E08D9950280C0CC9FBDBA3916D418CF1999"
        "B91E413C402BC00DB8B6BA768C45257F25E9F4D71CC78ED3EF1201D012E6B9CE24913F2F57E38606C84D8E181A420D54"
        "F1B1E2A1987BED422079E48E88A03E730C36055B9C9A15D42BA8DCCBF810E193A7653A9C175A8185FD73BB1C17139B31"
        "160B42CAEDF01F01F799A0B61AF8FF8BDE3E2AC17145A727FD7AE0271BF97092BF730F0816C8F376450A350EB7C78044",
    ),
    10: (
        "2F01EACA0363BB43DA7CF0A214D2FC033A592B2F2E3FB58D61D7E42BAA17455B38167684BF8F418E2DF4EFD3E1D105E0"
        "34A497CFC0FA4C0239E755C13965D096452B055A5314C80FC7F63C81014EEE3FA9C6FDFE9A88A2E8D1137ABE01E6DD80"
        "6D0A64A405B3F30D909C84B6008F9D06D1102024A7D2CF7F5C0418873BD222EF2BE1BFAF66CB3BBD7E34AEDF10C5A70E"
        "1CAC0566DBC96E058B5D0B9D6875951B0ADF8D09BCE5CE60FC1CBEC0C49DE8A4945682639E9CF54993A62251372DD0EE"
        "B30076445EFD9B155194FA3254CF3DA6D0EE8B0C0F515DF1949E8F8B67E7DC1A144330339BA0AEA1E93C551A3117CE98"
        "AFD694732667E4CE226779E34726E78E13E916D8916D2918BDF5DD778C9938E2F52E3425714CA7C9122330D92A2DF086"
        "1516CCE351E6D76D7537432AF1F2285F6F9B1D95",
        "01C3CED5466C41A5829D099FA44491B1193D1AB138A178104673D152C14F804EEB",
        "1E921804B4E9624E38CE41C779846D4DBB98D53DF634ED6985FA42BF079A7BD05AAC508FBFC478928F9EE2B22C2F1B97"
        "D98F61477EDC2AAB4AA32499552FF72FF1B3AEF27F5231DA1880A153F1B283E22A3865543B642C35EFE211C5046AAE39"
        "6C2811B81DBED9C4AFB1F39ED2F367991CC7798051B99F0B7FEE1AB4E85CDBBD853BCB1BA19021759E588CC70AF9888A"
        "5C4EC7FFF330749CEA1890BCF722BAE937D2B3663805DC67F55A591B6E2889629D11CD03C1555AC863827B88A0451A47"
        "26597359E5902CAD1EEAF794EB6005309988F33395F420414BB0B21875305E12CCF177BE765DF18EDDB7E9AA37631867"
        "94D3C44638E1B11AB87C6957F5C14787D540959D3ACB53D31BBB24823F5AC505FAF5D86E0EBA65AECB14B4B00601CC24"
        "26CC476D8837CC6C4FCE7B070E19ABEB6DC34FEE",
    ),
}
# The shorter OID names the same numbers together with those for key agreement.
_LEVELS = {f"1.2.112.0.2.0.1176.2.3.{level}{arc}": level for level in _STANDARD for arc in ("", ".1")}
# The annex tags the CHOICE [0] or [2], and its own examples wrap it in a SEQUENCE.
_WRAPPERS = (ber.CONTEXT, ber.CONTEXT + 2, ber.SEQUENCE)
_IMPLICIT = 0x80


@dataclass(frozen=True, slots=True)
class Parameters:
    """`a` generates a group of order `q`, in which the product of u and v is uv / `radix` modulo `p`."""

    p: int
    q: int
    a: int
    h: bytes = bytes(32)
    """The starting value of the hash."""

    def __post_init__(self) -> None:
        bits = self.p.bit_length()
        if _SIZES.get(bits) != self.q.bit_length():
            raise UnsupportedError(
                say(
                    "an STB 1176.2 key with a modulus of {bits} bits and an order of {q} bits is not "
                    "supported; security levels 3 to 10 are",
                    bits=bits,
                    q=self.q.bit_length(),
                )
            )
        if self.p % (2 * self.q) != 1 or pow(2, self.q - 1, self.q) != 1 or not self.generates(self.a):
            raise InputError(say("the parameters of the STB 1176.2 key do not make a group of prime order"))

    @property
    def radix(self) -> int:
        """Montgomery's R."""
        return 1 << self.p.bit_length() + 2

    def plain(self, element: int) -> int:
        """The residue that stands for this element under ordinary multiplication."""
        return element * pow(self.radix, -1, self.p) % self.p

    def generates(self, element: int) -> bool:
        if not 0 < element < self.p:
            return False
        residue = self.plain(element)
        return residue != 1 and pow(residue, self.q, self.p) == 1


def read_parameters(node: ber.Node) -> Parameters:
    """From PublicKeyParameters. Those for key agreement, which may follow, are passed over."""
    while node.tag in _WRAPPERS and node.members(1, tag=node.tag)[0].tag != _IMPLICIT:
        node = node.children[0]
    if node.tag == ber.OID:
        if node.oid not in _LEVELS:
            raise UnsupportedError(say("the STB 1176.2 parameters {oid} are not known", oid=node.oid))
        return standard_parameters(_LEVELS[node.oid])
    *numbers, h = (each.expect(_IMPLICIT + at).content for at, each in enumerate(node.members(6, 7)[:6]))
    p_bits, q_bits, p, q, a = map(int.from_bytes, numbers)
    if (p_bits, q_bits) != (p.bit_length(), q.bit_length()) or len(h) > 32:
        raise InputError(say("the parameters of the STB 1176.2 key do not have the sizes that they state"))
    return Parameters(p, q, a, h.ljust(32, b"\0"))


@cache
def standard_parameters(level: int) -> Parameters:
    p, q, a = (int(each, 16) for each in _STANDARD[level])
    return Parameters(p, q, a)
