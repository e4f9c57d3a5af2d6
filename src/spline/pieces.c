#include "spline/pieces.h"

#include "base/core/memory.h"
#include "spline/basis.h"

const char *const FORM_NAMES[FORM_COUNT] = {"monomial", "lagrange", "bernstein"};

/* A polynomial in powers of u, which runs from 0 to 1 over its piece.
 * Powers cancel, so they get more digits. */
typedef struct Powers {
    long double of[MAX_ORDER];
} Powers;

Status pieces_allocate(Pieces *pieces)
{
    TRY(ALLOCATE(pieces->breaks, pieces->count + 1));
    return ALLOCATE(pieces->coefficients, pieces->count * pieces->components * (pieces->degree + 1));
}

static long double width_of(const Pieces *pieces, int64_t piece)
{
    return (long double)pieces->breaks[piece + 1] - pieces->breaks[piece];
}

/* Multiplies by a + b u. */
static void multiply(Powers *powers, int degree, long double a, long double b)
{
    for (int m = degree; m >= 0; m--)
        powers->of[m] = a * powers->of[m] + (m > 0 ? b * powers->of[m - 1] : 0);
}

static Powers basis_function(Form form, int degree, int j, long double start, long double width)
{
    Powers powers = {{form == FORM_BERNSTEIN ? binomial(degree, j) : 1}};
    for (int k = 0; k <= degree; k++) {
        if (form == FORM_MONOMIAL && k < j)
            multiply(&powers, degree, start, width);
        else if (form == FORM_LAGRANGE && k != j)
            multiply(&powers, degree, (long double)k / (k - j), (long double)degree / (j - k));
        else if (form == FORM_BERNSTEIN && k != j)
            multiply(&powers, degree, k > j, k > j ? -1 : 1);
    }
    return powers;
}

/* ---- From B-splines ---- */

static Powers powers_of_span(const Axis *axis, int64_t span, const double *coefficients)
{
    const int degree = axis->degree;
    double bezier[MAX_ORDER * MAX_ORDER];
    Powers sum = {{0}};
    basis_bezier(axis, span, 0, bezier);
    for (int m = 0; m <= degree; m++) {
        const Powers bernstein = basis_function(FORM_BERNSTEIN, degree, m, 0, 1);
        long double ordinate = 0;
        /* About the first coefficient, so that a large offset costs no digits. */
        for (int j = 1; j <= degree; j++)
            ordinate += bezier[j * (degree + 1) + m] / binomial(degree, m) *
                        ((long double)coefficients[j] - coefficients[0]);
        for (int k = 0; k <= degree; k++)
            sum.of[k] += ordinate * bernstein.of[k];
    }
    sum.of[0] += coefficients[0];
    return sum;
}

static long double blossom(const Powers *powers, int degree, const long double *arguments)
{
    Powers symmetric = {{1}};
    long double sum = 0;
    for (int k = 0; k < degree; k++)
        multiply(&symmetric, degree, 1, arguments[k]);
    for (int m = 0; m <= degree; m++)
        sum += powers->of[m] * symmetric.of[m] / binomial(degree, m);
    return sum;
}

/* A value at a node, or a Bernstein coefficient. */
static long double ordinate_of(const Powers *powers, Form form, int degree, int j)
{
    long double arguments[MAX_ORDER] = {0};
    for (int k = 0; k < degree; k++)
        arguments[k] = form == FORM_LAGRANGE ? (long double)j / degree : k < j;
    return blossom(powers, degree, arguments);
}

/* Horner's scheme, with u = (x - start) / width. */
static Powers monomials_of(const Powers *powers, int degree, long double start, long double width)
{
    Powers monomials = {{0}};
    for (int m = degree; m >= 0; m--) {
        multiply(&monomials, degree, -start / width, 1 / width);
        monomials.of[0] += powers->of[m];
    }
    return monomials;
}

static void write_polynomial(const Pieces *pieces, int64_t piece, const Powers *powers, double *numbers)
{
    const Powers monomials = monomials_of(
        powers, pieces->degree, pieces->is_local ? 0 : pieces->breaks[piece], width_of(pieces, piece));
    for (int j = 0; j <= pieces->degree; j++) {
        numbers[j] =
            (double)(pieces->form == FORM_MONOMIAL ? monomials.of[j]
                                                   : ordinate_of(powers, pieces->form, pieces->degree, j));
    }
}

Status pieces_from_spline(Pieces *pieces, const Axis *axis, const double *coefficients)
{
    pieces->periodic = axis->periodic;
    pieces->degree = axis->degree;
    pieces->count = axis_cells(axis);
    TRY(pieces_allocate(pieces));
    for (int64_t span = 0, piece = 0; span < axis->spans; span++) {
        if (axis->inverse_width[span] == 0)
            continue;
        pieces->breaks[piece] = axis->breaks[span];
        pieces->breaks[piece + 1] = axis->breaks[span + 1];
        for (int k = 0; k < pieces->components; k++) {
            const Powers powers =
                powers_of_span(axis, span, coefficients + k * (axis->spans + axis->degree) + span);
            write_polynomial(pieces, piece, &powers, pieces_polynomial(pieces, piece, k));
        }
        piece++;
    }
    return DRAPE_OK;
}

/* ---- To B-splines ---- */

/* `bounds` get the sums of the sizes of the terms. */
static Powers read_polynomial(const Pieces *pieces, int64_t piece, int component, Powers *bounds)
{
    const double *numbers = pieces_polynomial(pieces, piece, component);
    Powers sum = {{0}};
    *bounds = sum;
    for (int j = 0; j <= pieces->degree; j++) {
        const Powers function =
            basis_function(pieces->form, pieces->degree, j, pieces->is_local ? 0 : pieces->breaks[piece],
                           width_of(pieces, piece));
        for (int m = 0; m <= pieces->degree; m++) {
            sum.of[m] += numbers[j] * function.of[m];
            bounds->of[m] += fabsl(numbers[j] * function.of[m]);
        }
    }
    return sum;
}

/* The largest Bernstein coefficient of a component, and the largest sum of the sizes of a piece's terms. */
typedef struct Sizes {
    long double values;
    long double terms;
} Sizes;

static Sizes sizes_of(const Pieces *pieces, int component)
{
    Sizes sizes = {0};
    for (int64_t piece = 0; piece < pieces->count; piece++) {
        Powers bounds;
        const Powers powers = read_polynomial(pieces, piece, component, &bounds);
        for (int j = 0; j <= pieces->degree; j++)
            sizes.values =
                fmaxl(sizes.values, fabsl(ordinate_of(&powers, FORM_BERNSTEIN, pieces->degree, j)));
        sizes.terms =
            fmaxl(sizes.terms, ordinate_of(&bounds, FORM_BERNSTEIN, pieces->degree, pieces->degree));
    }
    return sizes;
}

double pieces_cancellation(const Pieces *pieces)
{
    long double most = 1;
    for (int k = 0; k < pieces->components && pieces->form == FORM_MONOMIAL; k++) {
        const Sizes sizes = sizes_of(pieces, k);
        most = fmaxl(most, sizes.terms / sizes.values);
    }
    return (double)most;
}

/* Taylor's coefficients in x at one end of a piece, and what a relative error of 1 would make of them: in the
 * piece's own numbers, or in Bernstein coefficients of the given size. */
typedef struct Taylor {
    Powers terms;
    Powers doubts;
} Taylor;

static Taylor taylor_at(const Pieces *pieces, int64_t piece, int component, bool at_end, long double size)
{
    const int degree = pieces->degree;
    Powers bounds;
    const Powers powers = read_polynomial(pieces, piece, component, &bounds);
    Taylor taylor = {{{0}}, {{0}}};
    for (int k = 0; k <= degree; k++) {
        const long double scale = powl(width_of(pieces, piece), -k);
        taylor.doubts.of[k] = size * ldexp(binomial(degree, k), k) * scale;
        for (int m = k; m <= (at_end ? degree : k); m++) {
            taylor.terms.of[k] += binomial(m, k) * powers.of[m] * scale;
            taylor.doubts.of[k] += binomial(m, k) * bounds.of[m] * scale;
        }
    }
    return taylor;
}

/* Raises how often the knot before each piece must be repeated, to what one component needs. */
static void count_repeats(const Pieces *pieces, int component, double tolerance, int *repeats)
{
    const long double size = sizes_of(pieces, component).values;
    for (int64_t piece = !pieces->periodic; piece < pieces->count; piece++) {
        const Taylor left = taylor_at(pieces, modulo(piece - 1, pieces->count), component, true, size);
        const Taylor right = taylor_at(pieces, piece, component, false, size);
        int agreeing = 0;
        while (agreeing < pieces->degree &&
               fabsl(left.terms.of[agreeing] - right.terms.of[agreeing]) <=
                   tolerance * (left.doubts.of[agreeing] + right.doubts.of[agreeing]))
            agreeing++;
        repeats[piece] = (int)max64(repeats[piece], pieces->degree + 1 - agreeing);
    }
}

static Status make_axis(const Pieces *pieces, double tolerance, Axis *axis)
{
    SCOPED_MEMORY int *repeats = NULL;
    SCOPED_MEMORY double *breaks = NULL;
    int64_t count = 0;
    TRY(ALLOCATE(repeats, pieces->count + 1));
    TRY(ALLOCATE(breaks, pieces->count * (pieces->degree + 1) + 1));
    for (int k = 0; k < pieces->components; k++)
        count_repeats(pieces, k, tolerance, repeats);
    for (int64_t i = 0; i <= pieces->count; i++)
        for (int r = 0; r < max64(repeats[i], 1); r++)
            breaks[count++] = pieces->breaks[i];
    return axis_create(axis, breaks, count, pieces->degree, pieces->periodic);
}

/* Any piece under a B-spline gives its coefficient. The one that must reach out least gives it best. */
static void add_piece(const Pieces *pieces, int64_t piece, const Axis *axis, int64_t span, double *reaches,
                      double *coefficients)
{
    for (int j = 0; j <= axis->degree; j++) {
        const int64_t index = (span + j) % axis->size;
        long double arguments[MAX_ORDER] = {0};
        double reach = 1;
        for (int k = 0; k < axis->degree; k++) {
            arguments[k] =
                ((long double)axis->knots[span + j + 1 + k] - axis->breaks[span]) / width_of(pieces, piece);
            reach *= (double)(fabsl(arguments[k]) + fabsl(1 - arguments[k]));
        }
        if (reaches[index] > 0 && reach >= reaches[index])
            continue;
        reaches[index] = reach;
        for (int k = 0; k < pieces->components; k++) {
            Powers bounds;
            const Powers powers = read_polynomial(pieces, piece, k, &bounds);
            for (int64_t i = index; i < axis->spans + axis->degree; i += axis->size)
                coefficients[k * (axis->spans + axis->degree) + i] =
                    (double)blossom(&powers, axis->degree, arguments);
        }
    }
}

Status pieces_to_spline(const Pieces *pieces, double tolerance, Axis *axis, double **coefficients)
{
    SCOPED_MEMORY double *reaches = NULL;
    TRY(make_axis(pieces, tolerance, axis));
    TRY(ALLOCATE(reaches, axis->size));
    TRY(ALLOCATE(*coefficients, (axis->spans + axis->degree) * pieces->components));
    for (int64_t span = 0, piece = 0; span < axis->spans; span++)
        if (axis->inverse_width[span] > 0)
            add_piece(pieces, piece++, axis, span, reaches, *coefficients);
    return DRAPE_OK;
}

void pieces_free(Pieces *pieces)
{
    memory_release(&pieces->breaks);
    memory_release(&pieces->coefficients);
}
