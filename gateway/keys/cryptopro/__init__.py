"""The formats of CryptoPro CSP. They have no standard, so each is held to files that the CSP wrote."""
