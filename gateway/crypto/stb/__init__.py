"""The Belarusian algorithms: belt (STB 34.101.31), bash (STB 34.101.77) and bign (STB 34.101.45)."""
