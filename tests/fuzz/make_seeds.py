"""Writes one small file of each format that we parse, into a folder for each fuzzer below the given one."""

import bz2
import gzip
import io
import json
import lzma
import struct
import sys
import tarfile
import zipfile
import zlib
from pathlib import Path

import numcodecs
import numpy as np

TEXTS = [
    'A title\n\nid,a,"b, c",kind\nr1,1.5,NA,x\nr2,-2e3,4,y\nr3,0,,z\n',
    "a;b\r\n1.234,5;2\r\n3;4,25\r\n",
    '"a" "b"\n"r1" 1 2\n"r2" 3 4\n',
    "1\t2\t3\n4\t5\t6\n",
    "#1.2\n2\t2\nName\tDescription\ts1\ts2\ng1\tx\t1\t2\ng2\ty\t3\t4\n",
    "#1.3\n1\t2\t1\t1\nid\tm\ts1\ts2\nkind\tna\ta\tb\ng1\tx\t1\t2\n",
    '!Series_title\t"t"\n!series_matrix_table_begin\n"ID_REF"\t"G1"\n7\t1.5\n8\tnull\n!series_matrix_table_end\n',
    "%%MatrixMarket matrix coordinate real symmetric\n% note\n3 3 2\n2 1 1.5\n3 3 2\n",
    "%%MatrixMarket matrix coordinate pattern general\n2 3 2\n1 1\n2 3\n",
    "%%MatrixMarket matrix array integer skew-symmetric\n3 3\n1\n2\n3\n",
    "2\n3\n2\n1 1 4\n2 3 1\n",
    "# note\nGeneid\tChr\tStart\tEnd\tStrand\tLength\ta\tb\ng\t1;1\t2;3\t4;5\t+;+\t9\t1\t2\n",
    "label Group numOtus a b\n0.03 r1 2 1 2\n0.05 r1 2 3 4\n",
    "Protein IDs,Majority protein IDs,LFQ intensity a,Reverse\nr1,p,1,+\nr2,q,2,\n",
    "gene,a,b,Total\nENSG00000000003,1,2,3\n__no_feature,3,4,7\n__ambiguous,1,1,2\nTotal,5,7,12\n",
    'a,b,year\n"$1,200.50",5%,1999\n($4.00),-6%,2000\n\nSource: none\n',
    "Sample,a,b,c,d,e\nLabel,0,1,0,1,1\nm1,1.5,2,3,4,5\nm2,2,3,4,5,6\nm3,1,1,1,1,1\n",
    "Protein ID\tEntry Name\tProtein Probability\ta Intensity\ta Total Intensity\np\te\t1\t2\t3\n",
    "run,gene,value\n" + "".join(f"r{i % 2},g{i % 3},{i}\n" for i in range(6)),
    " a | b\n---+---\n 1 | 2\n 3 | 4\n(2 rows)\n",
    "id,lon,time,kind\nr1,10,1990-01-01,x\nr2,350,1991-02-03T04:05,y\n",
    "[[1, 2],\n [3, 4]]\n",
]

GENE_SETS = ["# note\nT\tna\tLCK\tCD2\t\nB\t\tCD19,1.0\r\n", 'T;"a; b";LCK;CD2\nempty;x;\n']

SAMPLES = "abcdefghijklmn"
ANNOTATIONS = [
    "A title\n\nid,group\n" + "".join(f"{name},{number}.5\n" for number, name in enumerate(SAMPLES)),
    '"age"\t"Group"\r\n' + "".join(f'"{name}"\t3\t"{name}&#945;&amp;"\r\n' for name in SAMPLES),
    "#FID IID group\n" + "".join(f"f {name} x\n" for name in SAMPLES),
    "group\n" + 'x\nNA\n"NA"\ny\n7\nz\nx\n' * 2,
]


WORKBOOK = {
    "xl/workbook.xml": '<w><workbookPr date1904="1"/><sheet name="S" id="a"/></w>',
    "xl/_rels/workbook.xml.rels": "<r>"
    + "".join(
        f'<Relationship Id="{n}" Type="{kind}" Target="{n}"/>'
        for n, kind in zip("abc", ["worksheet", "styles", "sharedStrings"], strict=True)
    )
    + "</r>",
    "xl/a": '<w><sheetData><row r="2"><c t="s"><v>0</v></c><c r="C2" t="inlineStr"><t>b</t></c></row>'
    '<row><c s="1"><v>45000.5</v></c><c t="b"><v>1</v></c><c><f/><v>2</v></c></row></sheetData>'
    '<mergeCell ref="C3:D5"/><mergeCell ref="A2:B2"/></w>',
    "xl/b": '<s><numFmts><numFmt numFmtId="164" formatCode="[h]"/></numFmts>'
    '<cellXfs><xf/><xf numFmtId="164"/></cellXfs></s>',
    "xl/c": "<s><si><t>a_x000D_</t><rPh><t>x</t></rPh></si></s>",
}


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return out.getvalue()


def packed_tables():
    table = TEXTS[0].encode()
    entry = tarfile.TarInfo("t.csv")
    entry.size = len(table)
    tar = entry.tobuf() + table.ljust(1024, b"\0")
    streams = [pack(table) for pack in (bz2.compress, lzma.compress, numcodecs.Zstd().encode)]
    return [*streams, tar, gzip.compress(tar), zipped({"t.gz": gzip.compress(table)}), zipped(WORKBOOK)]


def zarr_arrays():
    """Each is a description, a zero byte and a chunk."""
    numbers = np.arange(6, dtype="<i4")
    old = {"shape": [3, 3], "chunks": [2, 3], "dtype": "<i4", "order": "F", "fill_value": 0, "compressor": None}
    for codec in (numcodecs.Blosc(), numcodecs.Zstd(), numcodecs.GZip()):
        yield {**old, "compressor": {"id": codec.codec_id}}, codec.encode(numbers)
    yield {**old, "shape": [3], "chunks": [2], "dtype": "<U2"}, np.array(["ab", "c"]).tobytes()
    yield {**old, "dtype": "<f4", "fill_value": "0x7fc00000", "limit": float("nan")}, numbers.tobytes()
    strings = numcodecs.VLenUTF8().encode(np.array(["ab", "c"], dtype=object))
    yield {**old, "shape": [3], "chunks": [2], "dtype": "|O", "filters": [{"id": "vlen-utf8"}]}, strings
    codecs = [{"name": "transpose", "configuration": {"order": [1, 0]}}, "bytes"]
    shards = {"chunk_shape": [2, 3], "codecs": codecs, "index_codecs": ["bytes"]}
    new = {
        "node_type": "array",
        "shape": [3, 3],
        "data_type": "int32",
        "fill_value": 0,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [4, 3]}},
        "chunk_key_encoding": "default",
        "codecs": [{"name": "sharding_indexed", "configuration": shards}],
    }
    yield new, numbers.tobytes() + struct.pack("<4q", 0, 24, -1, -1)


def packed(value):
    """As core/bytes.hpp packs it; a tuple stands for a struct."""
    if isinstance(value, tuple):
        return b"".join(map(packed, value))
    if isinstance(value, list | bytes):
        return packed(len(value)) + (value if isinstance(value, bytes) else packed(tuple(value)))
    return struct.pack("=d" if isinstance(value, float) else "=q", value)


def checkpoint(ranks):
    states = [packed((2, 1, [1.0, 2.0], 1)), packed([b"name"]) + b"\1" + packed([0.5])]
    shared = ([b"the command=fit"], 1.5, ranks, [b"/fit #0", b"/fit #1"], states, [1, 1])
    blocks = [packed(shared)] + [packed([([rank], [1.0]), ([], [])]) for rank in range(ranks)]
    return b"spca-checkpoint 1\n" + b"".join(packed((len(block), zlib.crc32(block))) + block for block in blocks)


def plink_files(people, end):
    fam = "".join(f"f{i // 2} p{i} 0 0 {i % 3} {['-9', '1', '2', '0.5'][i % 4]}{end}" for i in range(people))
    bim = f"1\trs1\t0\t10\tA\tG{end}chr2 . 0.5 2e+01 AT 0{end}X rs3 0 30 C T{end}"
    calls = bytes(27 * i % 256 for i in range(3 * ((people + 3) // 4)))
    return f"{fam}\0{bim}\0".encode() + b"\x6c\x1b\x01" + calls


def write_seeds(fuzzer, contents):
    folder = Path(sys.argv[1]) / fuzzer
    folder.mkdir(parents=True, exist_ok=True)
    for number, content in enumerate(contents):
        (folder / f"{number}.seed").write_bytes(content)
    return folder


def encoded(texts):
    return [*(text.encode() for text in texts), texts[0].encode("utf-16"), gzip.compress(texts[1].encode())]


write_seeds("gene_sets", encoded(GENE_SETS))
write_seeds("annotation", encoded(ANNOTATIONS))
cohorts = [plink_files(people, end) for people in (1, 4, 5, 11) for end in ("\n", "\r\n")]
write_seeds("plink", [*cohorts, b"f p 0 0 M -9 1.5\n\0" + b"1 rs1 10 A G\n\0" + b"\x6c\x1b\x01\x02"])
write_seeds("checkpoint", [checkpoint(ranks) for ranks in (1, 2, 3)])
write_seeds("zarr", [json.dumps(description).encode() + b"\0" + bytes(chunk) for description, chunk in zarr_arrays()])
folder = write_seeds("readers", [*encoded(TEXTS), *packed_tables()])
for number, dtype in enumerate(["<f8", ">i4", "<f2", "|u1"]):
    np.save(folder / f"{number}.npy", np.arange(6, dtype=dtype).reshape(2, 3, order="CF"[number % 2]))
