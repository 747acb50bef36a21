// A small SSA with no dependencies: one-sided Jacobi rotations, then anti-diagonal averaging.

const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);

function rotate(a, b, cos, sin) {
  for (let i = 0; i < a.length; i++) {
    const first = a[i];
    a[i] = cos * first - sin * b[i];
    b[i] = sin * first + cos * b[i];
  }
}

// Turns the rows of X until they are orthogonal. Then X = Σ turns[i] rows[i]ᵀ.
function orthogonalize(rows) {
  const turns = rows.map((_, i) => Float64Array.from(rows, (_, j) => (i === j ? 1 : 0)));
  const negligible = Number.EPSILON ** 2 * Math.max(...rows.map((row) => dot(row, row)));
  const K = rows[0].length;
  for (let sweep = 0; sweep < 100; sweep++) {
    // A dot product mostly rounds by √K units. On data that repeat, its errors can add up to K.
    const tolerance = Number.EPSILON * (sweep < 30 ? Math.sqrt(K) : K);
    let settled = true;
    for (let i = 0; i < rows.length; i++) {
      for (let j = i + 1; j < rows.length; j++) {
        const [a, b, c] = [dot(rows[i], rows[i]), dot(rows[j], rows[j]), dot(rows[i], rows[j])];
        if (Math.abs(c) <= Math.max(tolerance * Math.sqrt(a * b), negligible)) continue;
        settled = false;
        const zeta = (b - a) / (2 * c);
        const tan = (zeta < 0 ? -1 : 1) / (Math.abs(zeta) + Math.hypot(1, zeta));
        const cos = 1 / Math.hypot(1, tan);
        rotate(rows[i], rows[j], cos, cos * tan);
        rotate(turns[i], turns[j], cos, cos * tan);
      }
    }
    if (settled) return turns;
  }
  throw new Error("the rotations did not converge");
}

/** Says why an input is declined, or returns false. */
export function tooLarge(series, window) {
  return Math.min(window, series.length - window + 1) > 64 && "rotations are slow past 64 rows";
}

/** Returns the `rank` leading components, each an array as long as the series. */
export function components(series, window, rank) {
  const N = series.length;
  const L = Math.min(window, N - window + 1); // X and its transpose have the same components.
  const K = N - L + 1;
  const scale = Math.max(...series.map(Math.abs)) || 1; // So that squares stay in range.
  const scaled = Float64Array.from(series, (value) => value / scale);
  const rows = Array.from({ length: L }, (_, i) => scaled.slice(i, i + K));
  const turns = orthogonalize(rows);
  const energy = rows.map((row) => dot(row, row));
  const leading = [...rows.keys()].sort((i, j) => energy[j] - energy[i]).slice(0, rank);
  return leading.map((c) => {
    const sums = new Array(N).fill(0);
    for (let i = 0; i < L; i++) for (let j = 0; j < K; j++) sums[i + j] += turns[c][i] * rows[c][j];
    return sums.map((sum, n) => (sum / Math.min(n + 1, L, N - n)) * scale);
  });
}
