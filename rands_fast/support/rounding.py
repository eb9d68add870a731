"""Numbers in claims."""

import decimal


def rounded_up(delta: float) -> str:
    """To three digits, so that the claim stays true."""
    context = decimal.Context(prec=3, rounding=decimal.ROUND_CEILING)
    return f"{float(context.create_decimal(f'{delta:.12g}')):g}"
