// Gaussian elimination with partial pivoting, in place.

export class LinearSystem {
  /** @param {number} size */
  constructor(size) {
    this.size = size;
    /** Row after row. Fill it, then call `factor`. */
    this.matrix = new Float64Array(size * size);
    this.pivots = new Int32Array(size);
  }

  factor() {
    const { size, matrix: a, pivots } = this;
    for (let k = 0; k < size; k++) {
      let best = k;
      for (let i = k + 1; i < size; i++) if (Math.abs(a[i * size + k]) > Math.abs(a[best * size + k])) best = i;
      pivots[k] = best;
      for (let j = k; best !== k && j < size; j++) {
        const held = a[k * size + j];
        a[k * size + j] = a[best * size + j];
        a[best * size + j] = held;
      }
      for (let i = k + 1; i < size; i++) {
        const ratio = (a[i * size + k] /= a[k * size + k]);
        if (ratio !== 0) for (let j = k + 1; j < size; j++) a[i * size + j] -= ratio * a[k * size + j];
      }
    }
  }

  /** Replace a right-hand side by the solution. @param {Float64Array} b */
  solve(b) {
    const { size, matrix: a, pivots } = this;
    for (let k = 0; k < size; k++) {
      const held = b[pivots[k]];
      b[pivots[k]] = b[k];
      b[k] = held;
      for (let i = k + 1; i < size; i++) b[i] -= a[i * size + k] * held;
    }
    for (let i = size - 1; i >= 0; i--) {
      let sum = b[i];
      for (let j = i + 1; j < size; j++) sum -= a[i * size + j] * b[j];
      b[i] = sum / a[i * size + i];
    }
  }
}
