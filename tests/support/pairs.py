"""Files with detached signatures beside them."""

from gateway.signing import sign

CONTENT = b"Contract 17: 40 bags of tea\n"


def detached(signer, content=CONTENT):
    return sign(content, signer, format="cades", packaging="detached")


def put(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder
