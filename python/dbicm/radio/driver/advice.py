# SPDX-License-Identifier: GPL-3.0-or-later
"""What is most likely missing when a radio does not open. docs/radio.md has the same steps."""

import re
from dataclasses import dataclass

from .blocks import soapy_driver


@dataclass(frozen=True)
class _Needs:
    """Those of one SoapySDR driver."""

    module: str = "install its soapysdr-module package, or correct driver="
    probe: str = "SoapySDRUtil --find"
    access: str = "join the group plugdev"
    rival: str = "a kernel module"


_SOAPY = {
    "hackrf": _Needs("install soapysdr-module-hackrf", "hackrf_info"),
    "rtlsdr": _Needs(
        "install soapysdr-module-rtlsdr", "rtl_test", rival="the kernel's dvb_usb_rtl28xxu"
    ),
    "plutosdr": _Needs(
        "install soapysdr-module-plutosdr or, where there is no such package, build SoapyPlutoSDR",
        "iio_info -s",
        "install libiio-utils, which its udev rule runs",
    ),
    "lime": _Needs("install soapysdr-module-lms7", "LimeUtil --find"),
    "bladerf": _Needs("install soapysdr-module-bladerf", "bladeRF-cli -p"),
    "airspy": _Needs("install soapysdr-module-airspy", "airspy_info"),
}


def likely_cause(kind: str, address: str, said: str) -> str:
    """`said` is the driver's error, and all that it printed."""

    def says(pattern: str) -> bool:
        return bool(re.search(pattern, said, re.IGNORECASE))

    needs = _SOAPY.get(soapy_driver(address) if kind == "soapy" else "", _Needs())
    if says(rf"No module named 'gnuradio\.{kind}'"):
        return f"This GNU Radio was built without gr-{kind}"
    if says("out of range|number of channels"):
        return "Check --channel"
    if says("permission|access denied|ERROR_ACCESS"):
        remedy = "install uhd-host, which has the udev rules" if kind == "uhd" else needs.access
        return f"You may not use the device: {remedy}, then log in again and plug it in again"
    if says(r"busy|\bin use\b|claim"):
        return f"Another program, or {needs.rival}, holds the device"
    if kind == "uhd":
        if says("images_downloader|path for image"):
            return "Its firmware is missing: install uhd-host, and run `sudo uhd_images_downloader`"
        return (
            "UHD does not find a USRP that another program holds, so close that first. Then check "
            "the cable, and `uhd_find_devices`. A new USRP needs the package uhd-host, "
            "and `sudo uhd_images_downloader`"
        )
    if says("no driver specified"):
        return f"Name one, as in soapy:driver=hackrf. `{needs.probe}` lists the radios"
    if says("no match"):
        return f"Its SoapySDR module seems to be missing: {needs.module}"
    return f"Check the cable, and that `{needs.probe}` finds it. If only root can, {needs.access}"
