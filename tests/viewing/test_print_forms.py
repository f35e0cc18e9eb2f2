import lxml.html
import pytest
from lxml import etree

from gateway.errors import InputError
from gateway.schema.catalogue import Catalogue
from gateway.viewing.pages import view_fragment, view_page
from gateway.viewing.print_forms import PrintForms
from gateway.viewing.viewer import Viewer
from tests.support.albums import DEMO, write_tree, zipped
from tests.support.forms import FORM_NAME, form, stylesheet

DESCRIPTION = '<xsl:value-of select="//d:Description" disable-output-escaping="yes"/>'


def viewed(folder, files, document=DEMO):
    forms = PrintForms([write_tree(folder / "forms", files)])
    return Viewer(Catalogue(), forms).draft(document.encode())


def test_the_forms_markup_works_and_the_documents_does_not(tmp_path):
    body = f'<p><xsl:text disable-output-escaping="yes">&amp;nbsp;&lt;br></xsl:text>{DESCRIPTION}</p>'
    document = DEMO.replace("Чай чёрный", "&lt;b>\"Чай\" &amp;amp; 'кофе'&lt;/b>")
    printed = lxml.html.fromstring(viewed(tmp_path, {FORM_NAME: form(body)}, document).sheets[0].print_form)
    assert [each.tag for each in printed.iter()] == ["p", "br"]
    assert printed.text_content().strip("\n") == "\xa0<b>\"Чай\" &amp; 'кофе'</b>"


def test_nothing_that_acts_is_left(tmp_path):
    body = """<script>alert(1)</script><meta http-equiv="refresh" content="0;url=/x"/><iframe src="/x"/>
        <a href="/x">link</a><img src="/x.png" onerror="alert(1)"/><form action="/x"><input/></form>
        <xsl:text disable-output-escaping="yes">&lt;/template>&lt;/div></xsl:text>"""
    view = viewed(tmp_path, {FORM_NAME: form(body)})
    assert "".join(view.sheets[0].print_form.split()) == "link<img>"
    assert "default-src &#39;none&#39;" in view_page(view, "a").decode()
    assert lxml.html.fromstring(view_fragment(view)).find(".//iframe").get("sandbox") == ""


@pytest.mark.parametrize(
    ("body", "top"),
    [
        ("""<xsl:value-of select="document('FOLDER/secret.xml')"/>""", ""),
        ("""<xsl:value-of select="document('../secret.xml', /)"/>""", ""),
        ("", '<xsl:include href="FOLDER/outside.xslt"/>'),
        ("", '<xsl:import href="../outside.xslt"/>'),
        ("", '<xsl:include href="middle.xslt"/>'),
        ('<exsl:document href="FOLDER/written.txt">x</exsl:document>', ""),
        ("<unclosed>", ""),
    ],
)
def test_a_form_reaches_no_file_and_the_fields_are_still_shown(tmp_path, body, top):
    write_tree(tmp_path, {"secret.xml": "<a>hidden</a>", "outside.xslt": stylesheet("")})
    files = {
        FORM_NAME: form(body, top),
        "middle.xslt": stylesheet('<xsl:include href="FOLDER/outside.xslt"/>'),
    }
    view = viewed(tmp_path, {name: text.replace("FOLDER", str(tmp_path)) for name, text in files.items()})
    assert view.sheets[0].print_form is None
    assert f"the print form {FORM_NAME} failed" in (page := view_page(view, "a").decode())
    assert "Чай чёрный" in page
    assert not (tmp_path / "written.txt").exists()


def test_a_form_in_an_archive_includes_its_neighbour(tmp_path):
    files = {
        f"album/{FORM_NAME}": form('<xsl:call-template name="words"/>', '<xsl:include href="Words.xslt"/>'),
        "album/Words.xslt": stylesheet('<xsl:template name="words">сто</xsl:template>'),
    }
    (archive := tmp_path / "forms.zip").write_bytes(zipped(files))
    view = Viewer(Catalogue(), PrintForms([archive])).draft(DEMO.encode())
    assert view.sheets[0].print_form.strip() == "сто"


def test_the_form_is_that_of_the_documents_version(tmp_path):
    old = {f"a/{FORM_NAME}": form("old").replace("declaration:1.0", "declaration:0.9")}
    assert "another version" in viewed(tmp_path, old).sheets[0].form_fault
    assert viewed(tmp_path, {f"b/{FORM_NAME}": form("new")}).sheets[0].print_form.strip() == "new"


@pytest.mark.parametrize(
    ("place", "name", "found"),
    [
        ("//d:Description", "CustomsCode", "yes"),
        ("//d:Description", "DemoDeclaration", "no"),
        ("//d:Goods", "DemoDeclaration", "yes"),
        ("/*", "Description", "yes"),
        ("/", "Description", "no"),
    ],
)
def test_the_quickened_test_finds_what_the_forms_own_does(tmp_path, place, name, found):
    body = f"""<xsl:for-each select="({place})[1]"><xsl:choose>
        <xsl:when test="(..//..//d:{name})">yes</xsl:when>
        <xsl:otherwise>no</xsl:otherwise></xsl:choose></xsl:for-each>"""
    untouched = etree.XSLT(etree.fromstring(form(body)))(etree.fromstring(DEMO.encode())).xpath("string()")
    assert viewed(tmp_path, {FORM_NAME: form(body)}).sheets[0].print_form.strip() == untouched == found


def test_a_large_document_is_shown_without_its_form(tmp_path):
    large = DEMO.replace("</Goods>", "<a/>" * 20_000 + "</Goods>")
    assert "limit of 20000" in viewed(tmp_path, {FORM_NAME: form("")}, large).sheets[0].form_fault


def test_a_folder_without_forms_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no print form"):
        PrintForms([tmp_path])
