"""Plain text as LaTeX that needs no package. Other scripts, such as Chinese, are left to the document's preamble."""

import re
import unicodedata

_COMMANDS = {
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"\textasciitilde{}",
    "<": r"\ensuremath{<}",
    ">": r"\ensuremath{>}",
    **{character: "\\" + character for character in "&%$#_{}"},
}
# After the \\ that ends a row, a bracket or a star would be taken for its argument.
_IN_TEXT = {"|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}", "–": "--", "—": "---", "…": r"\dots{}"}
_NAMED_SYMBOLS = """
    αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ϑvartheta ιiota κkappa λlambda μmu νnu ξxi πpi
    ρrho ϱvarrho σsigma ςvarsigma τtau υupsilon φvarphi ϕphi χchi ψpsi ωomega
    ΓGamma ΔDelta ∆Delta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega
    ±pm ∓mp ×times ÷div ·cdot ⋅cdot ∗ast ∘circ ⋆star √surd ∑sum ∏prod ∫int ∂partial ∇nabla ∞infty ℓell
    ≤leq ⩽leq ≥geq ⩾geq ≠neq ≈approx ≃simeq ≅cong ∼sim ≡equiv ∝propto ≪ll ≫gg ≺prec ≻succ ⊥perp ∣mid ‖Vert
    ∈in ∉notin ⊂subset ⊆subseteq ⊃supset ⊇supseteq ∪cup ∩cap ∖setminus ∅emptyset ∀forall ∃exists ¬neg ∧wedge ∨vee
    →rightarrow ←leftarrow ↔leftrightarrow ↑uparrow ↓downarrow ⇒Rightarrow ⇐Leftarrow ⇔Leftrightarrow ↦mapsto
    ⌊lfloor ⌋rfloor ⌈lceil ⌉rceil ⟨langle ⟩rangle †dagger ‡ddagger ⊕oplus ⊗otimes
    ≦leq ≧geq ⊤top ∥parallel ∙bullet ★star △triangle ⟶longrightarrow
"""
_IN_MATHEMATICS = {
    **{entry[0]: "\\" + entry[1:] for entry in _NAMED_SYMBOLS.split()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο−′", "ABEZHIKMNOPTXo-'", strict=True)),  # TeX has no names for these
    **{letter: rf"\mathbf{{{unicodedata.normalize('NFKC', letter)}}}" for letter in "ℕℙℝℤ𝔼𝕍"},
}
_ACCENTS = {"\u0302": r"\hat", "\u0303": r"\tilde", "\u0304": r"\bar", "\u0305": r"\bar", "\u0307": r"\dot"}
_LAST_LATIN_LETTER = "\u017f"  # of those in Europe's alphabets
_SCRIPTS = {"^": "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁿⁱᵀ", "_": "₀₁₂₃₄₅₆₇₈₉₊₋₍₎ₐᵢⱼₖₘₙₜ"}
_PIECE = re.compile("|".join([*(f"[{own}]+" for own in _SCRIPTS.values()), rf"\w[{''.join(_ACCENTS)}]", r"[^ ]"]))


def _in_mathematics(text: str) -> str:
    return "".join(_IN_MATHEMATICS.get(character, character) for character in unicodedata.normalize("NFKC", text))


def _with_its_accent_apart(piece: str) -> str:
    """TeX knows ñ as one letter, but not ᾱ or ẋ."""
    letter, *accents = list(unicodedata.normalize("NFD", piece))
    is_a_symbol = letter in _IN_MATHEMATICS or (letter.isascii() and piece > _LAST_LATIN_LETTER)
    return letter + accents[0] if is_a_symbol and len(accents) == 1 and accents[0] in _ACCENTS else piece


def _piece(match: re.Match[str]) -> str:
    piece = _with_its_accent_apart(match[0])
    for sign, characters in _SCRIPTS.items():
        if piece[0] in characters:
            return f"${sign}{{{_in_mathematics(piece)}}}$"
    if len(piece) == 2:
        return f"${_ACCENTS[piece[1]]}{{{_in_mathematics(piece[0])}}}$"
    if piece in _IN_TEXT:
        return _IN_TEXT[piece]
    if piece.isspace() and not piece.isascii():
        return " "
    for form in (piece, unicodedata.normalize("NFKC", piece)):  # the micro sign is a mu, for one
        if form in _IN_MATHEMATICS:
            return f"${_IN_MATHEMATICS[form]}$"
    return piece


def with_symbols(escaped: str) -> str:
    """Greek letters and mathematical signs as commands, in text whose special characters are escaped already."""
    return _PIECE.sub(_piece, unicodedata.normalize("NFC", escaped))


def escape(text: str) -> str:
    return with_symbols("".join(_COMMANDS.get(character, character) for character in text))
