"""The ASGI application."""

from collections import defaultdict
from importlib.metadata import version

from fastapi import Depends, FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from gateway.web.access import Guard
from gateway.web.api import (
    checking,
    declarations,
    intake,
    openapi,
    reading,
    replies,
    service,
    signing,
    signing_requests,
)
from gateway.web.backend import Backend
from gateway.web.console import assets, check, documents, login, message, pages, queue
from gateway.web.console import declarations as declaration_pages
from gateway.web.console.outbound import replies as reply_pages
from gateway.web.console.outbound import sending
from gateway.web.console.outbound import signing as signing_pages
from gateway.web.http.middleware import RequestMiddleware
from gateway.web.problems import refusal_of

_API = (
    signing.router,
    signing_requests.router,
    checking.router,
    intake.router,
    reading.router,
    declarations.router,
    replies.router,
)
_CONSOLE = (
    assets.router,
    login.router,
    queue.router,
    message.router,
    documents.router,
    check.router,
    declaration_pages.router,
    sending.router,
    reply_pages.router,
    signing_pages.router,
)


def create_app(backend: Backend) -> FastAPI:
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
    app.state.backend, app.state.logins = backend, login.Attempts()
    app.state.methods = _methods_by_path()
    for router in _API:
        app.include_router(router, dependencies=[Depends(openapi.strict_query)])
    app.include_router(service.router)
    for router in _CONSOLE:
        app.include_router(router, include_in_schema=False)
    app.add_middleware(Guard, backend=backend)
    app.add_middleware(RequestMiddleware, backend=backend, answer_error=_answer_error)
    openapi.complete(app.openapi())
    return app


def _methods_by_path() -> dict[str, set[str]]:
    """For Allow. The router names only the methods of the first route with a path, and there may be two."""
    methods = defaultdict[str, set[str]](set)
    for route in (each for router in (*_API, service.router, *_CONSOLE) for each in router.routes):
        assert isinstance(route, APIRoute) and route.methods
        methods[route.path] |= route.methods | ({"HEAD"} if "GET" in route.methods else set())
    return methods


async def _answer_error(request: Request, error: Exception) -> Response:
    request_id = request.state.request_id
    refusal = refusal_of(error, request_id)
    route = getattr(request.scope.get("route"), "path", None)
    if refusal.status == 405:
        # Starlette lists the methods of a route of its own, such as /openapi.json, in the order of a set.
        methods = request.app.state.methods.get(route) or refusal.headers["Allow"].split(", ")
        refusal.headers["Allow"] = ", ".join(sorted(methods))
    if pages.is_browsing(request):
        return pages.error_page(request, refusal)
    return refusal.response(request_id)
