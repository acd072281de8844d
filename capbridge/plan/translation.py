"""A translation to EAS as a plan leaves it, where there is no server and so no history."""

from dataclasses import replace

from capbridge.cap.document import parse_document
from capbridge.eas.translation import Translation
from capbridge.plan import rules
from capbridge.plan.model import Plan


def under_plan(plan: Plan, data: bytes, result: Translation) -> tuple[Translation, str | None]:
    """Also the plan's rule, if that is what decides."""
    if result.header is None:
        return result, None
    document = parse_document(data)
    ruling = rules.judge(plan, document.alert, result.header)
    if ruling and not ruling.airs:
        return replace(result, airs=False, reason=str(ruling)), ruling.rule
    if not (ruling and result.airs):
        return result, None
    warnings = (*result.warnings, *rules.cautions(plan, document.alert, result.header))
    return replace(result, warnings=warnings), ruling.rule
