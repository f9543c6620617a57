"""Parameters that divide the runs among training, tuning, calibration and test."""

from gentwin.params.section import Section


class SplitParams(Section):
    pass
