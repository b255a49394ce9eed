"""Why trust riskval: the papers' own studies, rerun through its public functions."""

from riskval.studies.runner import STUDIES, MethodCheck, check_methods

__all__ = ["STUDIES", "MethodCheck", "check_methods"]
