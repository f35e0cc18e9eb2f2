"""Files that are signed by a detached CMS beside them, as `a.pdf` is by `a.pdf.sig`."""
