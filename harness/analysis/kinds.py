"""The kinds of note that come from a file and its other columns, and not from the values alone."""

import enum

from sigmalab.estimators.result.notes import Flag, Remark


class TableRemark(enum.Enum):
    ENCODING = enum.auto()
    MISSING_VALUES = enum.auto()
    EMPTY_RUN = enum.auto()
    TIME_WEIGHTED = enum.auto()
    TIME_CUT = enum.auto()
    TIME_TRANSIENT = enum.auto()
    #: The rows are of several systems or runs, out of order, or a log of events.
    NOT_ONE_SERIES = enum.auto()
    #: A group that a difference is taken from has one of the `DOUBTS`.
    DOUBTFUL_GROUP = enum.auto()


#: What rows that are not one series look like from their values alone. The other columns give the true cause.
SYMPTOMS = (Flag.TOO_SHORT, Remark.CORRELATED, Remark.INTERLEAVED, Remark.TRANSIENT, Remark.TREND)
#: An interval with one of these notes is never called precise enough.
DOUBTS = frozenset(
    {
        *SYMPTOMS,
        Flag.CUT_AT_BOUND,
        Flag.LEAST_AT_BOUND,
        Remark.STUCK,
        Remark.CONSTANT,
        Remark.ZERO,
        Remark.COUNTER,
        Remark.IDENTICAL_RUNS,
        Remark.UNMIXED_RUNS,
        Remark.CLOSE_RUNS,
        Remark.DISTANT_RUNS,
        TableRemark.TIME_TRANSIENT,
        TableRemark.NOT_ONE_SERIES,
        TableRemark.DOUBTFUL_GROUP,
    }
)
