# SPDX-License-Identifier: GPL-3.0-or-later
"""`dbicm measure`: checks a transmitter that is joined to a receiver, and measures error rates."""
