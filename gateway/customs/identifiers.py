"""The forms of the numbers by which parties, powers of attorney and customs offices are known."""

import re

INN = re.compile("[0-9]{10}|[0-9]{12}")
UUID = re.compile("[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}")
CUSTOMS_CODE = re.compile("[0-9]{8}")
