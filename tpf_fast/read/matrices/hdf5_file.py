"""Any HDF5 file of counts: AnnData's, or one like ours."""

from tpf_fast.basics import signals
from tpf_fast.corpus.file_reading import read_counts, read_parts
from tpf_fast.read.matrices.anndata_file import is_anndata, read_anndata
from tpf_fast.read.matrices.matrix import Matrix
from tpf_fast.read.plain_text import Member
from tpf_fast.read.source import Source
from tpf_fast.storage import hdf5


@signals.held
def open_hdf5(source: Source) -> Matrix:
    """If the request is `lazy`, what is large stays in the file if it can."""
    if isinstance(source.path, Member):
        raise ValueError("an HDF5 file cannot be read inside an archive; unpack it")
    request = source.request
    lazy = request.lazy and not (request.transpose or request.skip_undated)
    with hdf5.reading(source.path) as file:
        if is_anndata(file):
            return read_anndata(file, request.layer, read_counts)
        needs_period = request.needs_period and request.period is None and request.metadata is None
        return Matrix(*read_parts(file, lazy, needs_period))
