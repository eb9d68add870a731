import numpy as np

LOW = 0xFFFFFFFF
COMMON, PRIORITY, INSTANCE, START, SCALAR = 2**23 - 1, 2**30, 2**30 + 1, 2**30 + 3, 2**31


def philox(counter, key):
    c0, c1, c2, c3 = np.broadcast_arrays(*(np.array(word, np.uint64, ndmin=1) for word in counter))
    k0, k1 = key
    for _ in range(10):
        p0, p1 = c0 * 0xD2511F53, c2 * 0xCD9E8D57
        c0, c1, c2, c3 = (p1 >> 32) ^ c1 ^ k0, p1 & LOW, (p0 >> 32) ^ c3 ^ k1, p0 & LOW
        k0, k1 = (k0 + 0x9E3779B9) & LOW, (k1 + 0xBB67AE85) & LOW
    return np.stack([c0, c1, c2, c3], axis=-1)


def words_at(seed, macrorep, channel, system, position):
    place = (np.array(system, np.uint64, ndmin=1) << 40) + np.asarray(position, np.uint64)
    return philox((macrorep, place & LOW, channel, place >> 32), (seed & LOW, seed >> 32))


def words(seed, macrorep, systems, n, channel=0, first=0):
    """Shape (systems, n), for n a multiple of 4."""
    return words_at(seed, macrorep, channel, np.asarray(systems)[:, None], np.arange(n // 4) + first // 4).reshape(
        len(systems), n
    )


def uniforms(*args, **kwargs):
    return (words(*args, **kwargs) + 0.5) / 2**32


def fine_uniform(high, low):
    return ((high << 20) + (low >> 12) + 0.5) / 2**52


def exponentials(*args, **kwargs):
    return -np.log((words(*args, **kwargs).astype(np.float32) + np.float32(0.5)).astype(float) / 2**32)


def normals(*args, **kwargs):
    """Box and Muller's transform in double precision."""
    angular, radius = words(*args, **kwargs)[:, 1::2], np.sqrt(2 * exponentials(*args, **kwargs)[:, ::2])
    angle = (((angular << 2) | 2) & LOW).astype(np.uint32).view(np.int32) * np.pi / 2**33
    sine, cosine = np.sin(angle), np.cos(angle) * np.where(angular >> 31, -1, 1)
    swap = (angular >> 30) & 1
    pairs = np.stack([np.where(swap, sine, cosine), np.where(swap, cosine, sine)], axis=-1)
    return (radius[..., None] * pairs).reshape(len(radius), -1)
