"""Writes zip archives and .xlsx workbooks."""

import io
import zipfile
from xml.sax.saxutils import escape

OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
# Cells of style 1 are dates, of 2 times, and of 3 numbers with a unit.
STYLES = (
    '<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[$-407]h:mm"/>'
    '<numFmt numFmtId="165" formatCode="[Red]0.0 &quot;days&quot;"/></numFmts>'
    '<cellStyleXfs><xf numFmtId="14"/></cellStyleXfs>'
    '<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="165"/>'
    "</cellXfs></styleSheet>"
)


def zipped(files, method=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()


def links(*targets):
    tags = (
        f'<Relationship Id="r{i}" Type="{OFFICE}/{kind}" Target="{to}"/>'
        for i, (kind, to) in enumerate(targets)
    )
    return f"<Relationships>{''.join(tags)}</Relationships>"


def sheet_xml(rows, strings, top=1, left=0):
    """Text that spells a number is stored as one, and other text is added to `strings`."""
    xml = ""
    for line, row in enumerate(rows, top):
        xml += f'<row r="{line}">'
        for column, cell in enumerate(row, left):
            place = f"{chr(ord('A') + column)}{line}"
            if cell.replace(".", "", 1).isdigit():
                xml += f'<c r="{place}"><v>{float(cell):.17g}</v></c>'
            elif cell:
                xml += f'<c r="{place}" t="s"><v>{len(strings)}</v></c>'
                strings.append(f"<t>{escape(cell)}</t>")
        xml += "</row>"
    return xml


def workbook(sheets, strings=(), hidden=(), replace=None, **place):
    """`sheets` has rows or their XML by name. `replace` has parts by name."""
    strings = list(strings)
    parts = {"_rels/.rels": links(("officeDocument", "xl/workbook.xml"))}
    # Parts are numbered backwards, so that only the links tell the order.
    paths = [f"worksheets/sheet{len(sheets) - i}.xml" for i in range(len(sheets))]
    tags = ""
    for i, (name, rows) in enumerate(sheets.items()):
        xml = rows if isinstance(rows, str) else sheet_xml(rows, strings, **place)
        parts[f"xl/{paths[i]}"] = f"<worksheet><sheetData>{xml}</sheetData></worksheet>"
        tags += f'<x:sheet name="{name}" state="{"hidden" if name in hidden else "visible"}" r:id="r{i}"/>'
    others = [("sharedStrings", "/xl/strings.xml"), ("styles", "styles.xml")]
    parts["xl/_rels/workbook.xml.rels"] = links(*(("worksheet", path) for path in paths), *others)
    parts["xl/workbook.xml"] = f'<x:workbook xmlns:x="x" xmlns:r="r"><x:sheets>{tags}</x:sheets></x:workbook>'
    parts["xl/strings.xml"] = f"<sst>{''.join(f'<si>{string}</si>' for string in strings)}</sst>"
    parts["xl/styles.xml"] = STYLES
    return zipped(parts | (replace or {}))
