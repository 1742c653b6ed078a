// The functions that a rate may hold and Math lacks, as SymPy defines them.

/** The logarithm of the gamma function, for x > 0, by Stirling's series. @param {number} x @returns {number} */
export function loggamma(x) {
  if (!(x > 0)) return NaN;
  if (x < 15) return loggamma(x + 1) - Math.log(x);
  const y = 1 / (x * x);
  const series = (1 / 12 - y * (1 / 360 - y * (1 / 1260 - y * (1 / 1680 - y / 1188)))) / x;
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + series;
}

/** @param {number} x @returns {number} */
export function gamma(x) {
  if (x > 0) return Math.exp(loggamma(x));
  return Number.isInteger(x) ? NaN : Math.PI / (Math.sin(Math.PI * x) * Math.exp(loggamma(1 - x)));
}

/** By a series of positive terms. @param {number} x @returns {number} */
export function erf(x) {
  if (Math.abs(x) > 2) return Math.sign(x) * (1 - erfc(Math.abs(x)));
  let sum = 0;
  for (let k = 0, term = x; k < 40; k++, term *= (2 * x * x) / (2 * k + 1)) sum += term;
  return (2 / Math.sqrt(Math.PI)) * Math.exp(-x * x) * sum;
}

/** By Laplace's continued fraction, where 1 - erf would lose digits. @param {number} x @returns {number} */
export function erfc(x) {
  if (!(x > 2)) return 1 - erf(x);
  let fraction = x;
  for (let k = 60; k > 0; k--) fraction = x + k / 2 / fraction;
  return Math.exp(-x * x) / Math.sqrt(Math.PI) / fraction;
}

/** The remainder with the sign of the divisor, which % does not give. @param {number} x @param {number} y */
export function mod(x, y) {
  const rest = x % y;
  return rest * y < 0 ? rest + y : rest;
}

/** @param {number} x @param {number} atZero */
export function heaviside(x, atZero = 0.5) {
  return x === 0 ? atZero : (Math.sign(x) + 1) / 2;
}
