"""What an error in a step means for the message: reject it, hold it, or try again."""

import logging

from gateway.documents.transform_errors import cause_of
from gateway.errors import GatewayError, InputError, RejectedError, ServiceError, system_cause
from gateway.locale import say
from gateway.pipeline.steps.case import Case, Defer, Hold, Reject, Stop
from gateway.pipeline.steps.checks import brief
from gateway.reasons.pipeline import PipelineReason
from gateway.schema.problems import InvalidDocumentError, ValidationReport
from transforms import TransformError

_log = logging.getLogger(__name__)


def stop_for_error(case: Case, error: Exception) -> Stop:
    match error:
        case Stop():
            return type(error)(error.reason, error.note)  # a fresh one, whose traceback holds no trees
        case InvalidDocumentError():
            case.validation = ValidationReport(error.problems, ())
            return Reject(PipelineReason.INVALID_DOCUMENT, brief(error.problems))
        case ServiceError():
            return Defer(PipelineReason.SERVICE_UNAVAILABLE, str(error))
        case OSError():  # such as a full disk under a temporary file
            return Defer(
                PipelineReason.SERVICE_UNAVAILABLE,
                say("this machine failed: {cause}", cause=system_cause(error)),
            )
        case InputError() | TransformError():
            return Reject(PipelineReason.UNREADABLE, cause_of(error))
        case RejectedError():
            return Reject(PipelineReason.INVALID_DOCUMENT, str(error))
        case GatewayError():
            return Hold(PipelineReason.INTERNAL_ERROR, str(error))
    _log.error("message %s met a fault in the gateway", case.id, exc_info=error)
    return Hold(
        PipelineReason.INTERNAL_ERROR,
        say("the gateway failed with {name}; see its log", name=type(error).__name__),
    )
