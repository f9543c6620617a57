"""One random injury to a file."""


def damage(content, random):
    content = bytearray(content)
    # Headers are where a wrong byte does most harm.
    at = random.integers(min(len(content), random.choice([64, 600, len(content)])))
    length = random.integers(1, 9)
    match random.integers(5):
        case 0:
            del content[at:]
        case 1:
            del content[at : at + length]
        case 2:
            content[at:at] = random.bytes(length)
        case 3:
            content[at : at + length] = b"\xff" * length
        case _:
            content[at] ^= 1 << random.integers(8)
    return content
