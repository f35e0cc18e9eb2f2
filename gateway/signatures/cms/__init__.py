"""The one CMS implementation (RFC 5652), under EAIS, CAdES and time stamps alike."""
