"""The ASGI application."""

from importlib.metadata import version

from fastapi import Depends, FastAPI
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from gateway.web.access import Guard
from gateway.web.api import checking, intake, openapi, reading, service, signing
from gateway.web.console import assets, check, login, message, pages, queue
from gateway.web.front import Front
from gateway.web.problems import refusal_of
from gateway.web.site import Site


def create_app(site: Site) -> FastAPI:
    app = FastAPI(
        title="eais-gateway",
        version=version("eais-gateway"),
        summary="Sign, verify, validate and route customs e-documents.",
        docs_url=None,  # both pages load their scripts from elsewhere
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={HTTPException: _answer_error, RequestValidationError: _answer_error},
    )
    app.state.site, app.state.logins = site, login.Attempts()
    for module in (signing, checking, intake, reading):
        app.include_router(module.router, dependencies=[Depends(openapi.strict_query)])
    app.include_router(service.router)
    for module in (assets, login, queue, message, check):
        app.include_router(module.router, include_in_schema=False)
    app.add_middleware(Guard, site=site)
    app.add_middleware(Front, site=site, answer_error=_answer_error)
    openapi.complete(app.openapi())
    return app


async def _answer_error(request: Request, error: Exception) -> Response:
    request_id = request.state.request_id
    refusal = refusal_of(error, request_id)
    # The router names the methods of the first route with this path, and there may be two.
    route = getattr(request.scope.get("route"), "path", None)
    if refusal.status == 405 and (operations := request.app.openapi()["paths"].get(route)):
        refusal.headers["Allow"] = ", ".join(operations).upper()
    if pages.is_browsing(request):
        return pages.error_page(request, refusal)
    return refusal.response(request_id)
