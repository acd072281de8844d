from capbridge.textfile import decode_text


def test_one_stray_byte_does_not_garble_the_rest():
    assert decode_text("Peñasco".encode() + b" \x93x\x94") == "Peñasco “x”"
