# SPDX-License-Identifier: GPL-3.0-or-later
"""Says what samples look like, for when the link finds nothing in them."""

import numpy as np

from ..arguments import Array
from ..link.band import USUAL_RANGE
from ..recordings.raw_files import is_wav
from ..recordings.sample_formats import FORMATS, SampleFormat

SPECTRUM_BINS = 1024
CLIPPED_SHARE = 0.02
CORNER_RATIO = 1.1  # a converter clips to a square, and the link's limiter to a circle
REAL_SHARE = 0.99  # of the power. BPSK's pilots keep it below, and a sound card's noise does not.
NARROWEST_BAND = 0.011  # of the sample rate. So many bins show any tone as wide as this.
_WRITERS = {"cu8": "rtl_sdr", "ci8": "hackrf_transfer", "ci16_le": "UHD"}


def describe_format(data: bytes, assumed: SampleFormat) -> str | None:
    """The true format is the one in which the bytes are cheapest to describe as Gaussian."""
    if is_wav(data):
        return "The samples look like a WAV file: give --format wav"
    if assumed.is_real:  # audio is far from Gaussian, and seldom comes without a header
        return None
    data = data[: len(data) // 48 * 48]  # whole samples of every format
    if len(data) < 4800 or len(np.unique(assumed.parts(data), equal_nan=False)) == 1:
        return None
    costs = {
        form: _bits_a_byte(data, form) for form in (assumed, *FORMATS.values()) if not form.is_real
    }
    best = min(costs, key=costs.__getitem__)
    if costs[best] > 7.9:
        if np.isfinite(costs[assumed]) and not assumed.is_float:
            return None  # a converter that clips is as far from Gaussian
        return f"The bytes look like no samples, in {assumed.name} or in any other format"
    if costs[assumed] < costs[best] + 0.25:
        return None
    # Clipped bytes, read with the other sign, look like a weak signal. No byte tells which.
    is_other_sign = best.size == assumed.size and not (best.is_float or assumed.is_float)
    doubt = ". If the format is right, they clip: lower the gain" if is_other_sign else ""
    writer = f" (as {_WRITERS[best.name]} writes)" if best.name in _WRITERS else ""
    level = _level(best.parts(data).astype(np.float64).view(np.complex128))
    return (
        f"The samples look like another format than {assumed.name}: "
        f"{best.name}{writer}, at a level of {level}. "
        f"Read them as file:PATH with --format {best.name}{doubt}"
    )


def _lie_on_a_line(samples: Array) -> bool:
    centred = samples.astype(np.complex128) - samples.mean()
    return bool(abs(np.mean(centred**2)) > REAL_SHARE * np.mean(abs(centred) ** 2))


def _level(samples: Array) -> str:
    return f"{10 * np.log10(np.mean(abs(samples) ** 2)):.0f} dBFS"


def _bits_a_byte(data: bytes, form: SampleFormat) -> float:
    with np.errstate(all="ignore"):
        parts = form.parts(data)
        samples = parts.astype(np.float64).view(np.complex128)
        spread = np.sqrt(np.mean(abs(samples) ** 2) / 2)
        if not 0 < spread < 1e30:
            return np.inf
        # What is left to tell of a sample, given those before it, follows from the spectrum.
        stretches = samples[: len(samples) // 16 * 16].reshape(-1, 16) * np.hanning(18)[1:-1]
        spectrum = np.mean(abs(np.fft.fft(stretches)) ** 2, axis=0)
        surprise = spread * np.sqrt(np.exp(np.log(spectrum).mean()) / spectrum.mean())
        if form.is_float:
            sizes = np.maximum(abs(samples.view(np.float64)), spread / 100)
            steps = sizes * float(np.finfo(parts.dtype).eps) * 0.7
        else:
            steps = np.array(form.step)
        bits = np.mean(np.log2(1 + surprise * np.sqrt(2 * np.pi * np.e) / steps))
    return float(bits / (form.size / 2)) if np.isfinite(bits) else np.inf


def describe_level(samples: Array, is_real: bool = False) -> str | None:
    if len(samples) == 0:
        return "No samples came"
    parts = samples.view(np.float32)
    if not np.isfinite(parts).all():
        return "Some samples are infinite or no numbers: is the format right?"
    if (samples == samples[0]).all():
        return "The samples are silence: all have one value"
    if len(samples) < 2 * SPECTRUM_BINS:
        return f"There are only {len(samples)} samples, too few for one subframe of the link"
    if not is_real and _lie_on_a_line(samples):
        return (
            "The samples are real, with no I or no Q, or the same in both: "
            "if they are audio, give --search all"
        )
    levels = len(np.unique(parts))
    share = np.mean((parts == parts.max()) | (parts == parts.min()))
    if levels <= 5 and abs(parts).max() < 0.5:
        return f"The samples are near silence, with only {levels} levels: raise the gain"
    has_corners = is_real or abs(samples).max() > CORNER_RATIO * abs(parts).max()
    if share > CLIPPED_SHARE and has_corners and (levels > 64 or abs(parts).max() > 0.98):
        return f"The samples clip, with {share:.0%} of them at the limit: lower the gain"
    return None


def describe_spectrum(
    samples: Array,
    samples_per_symbol: float,
    sample_rate: float | None,
    shift: float,
    search: float,
) -> str:
    """The signal was expected `shift` Hz below the centre, give or take `search` symbol rates."""
    samples = samples.astype(np.complex128)
    samples -= samples.mean()
    level = _level(samples)
    if not samples.imag.any():  # audio, whose negative frequencies only repeat the others
        samples = np.fft.ifft(np.fft.fft(samples) * (np.fft.fftfreq(len(samples), 1.0) > 0))
    band = _strongest_band(samples)
    if band is None or band[1] > 0.62:
        return (
            f"The samples look like noise at {level}, or a signal too wide for their rate. "
            "Check the frequency, the gain and the antenna"
        )
    centre, width = band
    if width < NARROWEST_BAND:
        advice = ", or give --search all" * (search < samples_per_symbol / 2)
        return (
            f"The samples hold only a tone or a narrow signal, at {level}. "
            f"Check the frequency{advice}"
        )
    symbol_rate = _symbol_rate(samples, width)
    if abs((symbol_rate or width) * samples_per_symbol - 1) > (1e-3 if symbol_rate else 0.15):
        ratio = f"{1 / symbol_rate:.4g}" if symbol_rate else f"about {1 / width:.2g}"
        return (
            f"There is a signal of another width, with {ratio} samples a symbol and not "
            f"{samples_per_symbol:.6g}: check --samples-per-symbol or --symbol-rate, and "
            "--sample-rate"
        )
    expected = -shift / sample_rate if sample_rate else 0
    if abs(centre - expected) * samples_per_symbol > 0.8 * max(search, USUAL_RANGE):
        place = f"{centre * sample_rate:+.3g} Hz" if sample_rate else f"{centre:+.1%} of the rate"
        return (
            f"There is a signal of the right width, but {place} from the centre: "
            "correct --frequency, widen --search, or give a recording the opposite as --lo-offset"
        )
    return (
        f"There is a signal of the right width, at a level of {level}, "
        "but it is too weak, too short, or no DBICM link"
    )


def _strongest_band(samples: Array) -> tuple[float, float] | None:
    """Its centre and its width at half power, which is the symbol rate, in cycles a sample."""
    from scipy import ndimage, signal  # slow to load, and seldom needed

    frequencies, powers = signal.welch(
        samples, nperseg=SPECTRUM_BINS, return_onesided=False, detrend=False
    )
    smooth = ndimage.uniform_filter1d(powers, 9, mode="wrap")
    floor = np.quantile(smooth, 0.2)
    if smooth.max() < 2 * floor:
        return None
    top = np.median(smooth[smooth > (smooth.max() + floor) / 2])
    inside = smooth > (top + floor) / 2
    centre = np.angle(np.exp(2j * np.pi * frequencies[inside]).sum()) / (2 * np.pi)
    return float(centre), float(inside.mean())


def _symbol_rate(samples: Array, width: float) -> float | None:
    """The power of a pulse-shaped signal has a line at its symbol rate."""
    power = abs(samples) ** 2
    spectrum = abs(np.fft.rfft(power - power.mean(), 4 * len(power)))
    frequencies = np.fft.rfftfreq(4 * len(power), 1.0)
    near = np.flatnonzero(abs(frequencies / width - 1) < 0.25)
    peak = near[spectrum[near].argmax()]
    return float(frequencies[peak]) if spectrum[peak] > 5 * np.median(spectrum[near]) else None
