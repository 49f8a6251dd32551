"""From dates and labels to the model's time axis."""

from functools import partial

from tpf_fast.basics.pickles import once_in

__getattr__ = partial(once_in, "data.periods")  # the first release's pickles look for `Periods` here
