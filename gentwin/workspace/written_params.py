"""Tell what a user wrote in params.yaml from what is left out, or left as in the template."""

from pathlib import Path
from typing import Any

from gentwin.params.limits import DEFAULT_LIMITS
from gentwin.params.logs import GeneratorParams
from gentwin.params.reading import load_params, validated
from gentwin.params.schema import Params
from gentwin.params.upgrading import upgraded_content
from gentwin.params.yaml_file import read_text
from gentwin.workspace.folders import Workspace

# The same figures typed by hand come without the comment that the template has beside them.
_TEMPLATE_LIMITS_COMMENT = "# either side of nominal"
_TEMPLATE_GENERATOR_COMMENT = "# phase to neutral: 277 for a 480 V set"
_INIT_KW = 180
_NOMINAL_KEYS = ("nominal_voltage_v", "nominal_frequency_hz")


def written_params(path: Path) -> Params:
    """As `load_params`, with only the user's limits and nameplate in each `model_fields_set`.

    Once a twin is trained under a nameplate, that counts as the user's, defaults included.
    """
    params, content, text = load_params(path), upgraded_content(path), read_text(path)
    if not content.get("limits") or (
        params.limits == DEFAULT_LIMITS and _TEMPLATE_LIMITS_COMMENT in text
    ):
        content.pop("limits", None)
    if Workspace(path.parent).pointer_file.exists():
        content["generator"] = params.generator.model_dump()
    elif _TEMPLATE_GENERATOR_COMMENT in text:
        content["generator"] = _edited(params.generator)
    return validated(Params, content, str(path))


def with_own_nameplate(text: str) -> str:
    """So that a nameplate which happens to be the template's counts as the user's."""
    return text.replace(_TEMPLATE_GENERATOR_COMMENT, _TEMPLATE_GENERATOR_COMMENT.replace(":", ";"))


def _edited(generator: GeneratorParams) -> dict[str, Any]:
    """Whoever changed any of the nameplate has read the nominal values, which are often right."""
    values, template = generator.model_dump(exclude_unset=True), GeneratorParams()
    if generator.rated_kva != template.rated_kva or generator.rated_kw not in (None, _INIT_KW):
        return values
    untouched = ["rated_kva", "rated_kw"]
    if all(getattr(generator, key) == getattr(template, key) for key in _NOMINAL_KEYS):
        untouched += _NOMINAL_KEYS
    return {key: value for key, value in values.items() if key not in untouched}
