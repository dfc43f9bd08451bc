"""Linear algebra, centring, Gram matrices, distances and principal coordinates."""

from matagree._geometry.centring import (
    centre_columns,
    check_columns_vary,
    double_centre_in_place,
    standardize_columns,
    u_centre,
)
from matagree._geometry.coordinates import CORRECTIONS
from matagree._geometry.embedding import column_basis, configuration, euclidean_part, negative_notes
from matagree._geometry.linalg import (
    EPSILON,
    as_correlation,
    axis_signs,
    eigh,
    eigvalsh,
    fix_signs,
    magnitude,
    principal_axes,
    procrustes_rotation,
    product,
    qr,
    quotient,
    singular_values,
    svd,
    unit_norm,
)
from matagree._geometry.points import Configuration, Preparation, centred_points, compact, thin_svd
from matagree._geometry.squares import distance_matrix, gram_matrix, inner_products
