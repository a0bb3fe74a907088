"""An estimator whose parameters are the table's. Type checkers read the stub that the build writes."""

import difflib
import inspect
from typing import TypedDict

from sklearn.base import BaseEstimator

from ._options import OPTIONS


class Keywords(TypedDict, total=False):
    pass


class KeywordEstimator(BaseEstimator):
    def __init__(self, n_components: object = None, **keywords: object) -> None:
        for keyword in keywords.keys() - OPTIONS.keys():
            raise TypeError(f"spca has no keyword {keyword!r}{_suggestion(keyword)}")
        keywords["n_components"] = n_components
        for keyword in OPTIONS:
            setattr(self, keyword, keywords.get(keyword))


def _suggestion(keyword: str) -> str:
    nearest = {"k": ["cardinality"], "alpha": ["cardinality"], "m": ["n_components"], "threads": ["n_jobs"]}
    names = nearest.get(keyword) or difflib.get_close_matches(keyword, OPTIONS, 1)
    return f"; did you mean {names[0]!r}?" if names else ""


# scikit-learn finds an estimator's parameters in this signature.
vars(KeywordEstimator.__init__)["__signature__"] = inspect.Signature(
    [inspect.Parameter("self", inspect.Parameter.POSITIONAL_OR_KEYWORD)]
    + [
        inspect.Parameter(
            keyword,
            inspect.Parameter.KEYWORD_ONLY if place else inspect.Parameter.POSITIONAL_OR_KEYWORD,
            default=None,
        )
        for place, keyword in enumerate(OPTIONS)
    ]
)
