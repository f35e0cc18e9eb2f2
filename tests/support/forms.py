"""Small print forms for the demo declaration."""

FORM_NAME = "0000001E_DemoDeclaration.xslt"


def stylesheet(content):
    return f"""<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
        xmlns:d="urn:eais-gateway:demo:declaration:1.0" xmlns:exsl="http://exslt.org/common"
        extension-element-prefixes="exsl">{content}</xsl:stylesheet>"""


def form(body, top=""):
    return stylesheet(f'{top}<xsl:template match="/"><html><body>{body}</body></html></xsl:template>')
