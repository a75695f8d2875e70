import { type Complex, conjugate, plus, scaled, times } from "./complex.js";

/** The small problem of GMRES, min ‖βe₁ − Hy‖, kept triangular by Givens rotations. */
export class Hessenberg {
  private readonly columns: Complex[][] = [];
  private readonly rotations: { cos: Complex; sin: number }[] = [];
  private readonly rhs: Complex[];

  constructor(beta: number) {
    this.rhs = [[beta, 0]];
  }

  get size(): number {
    return this.columns.length;
  }

  get residual(): number {
    return Math.hypot(...this.rhs[this.size]);
  }

  /** Adds H's next column, down to the diagonal and the real entry below. False if it adds nothing. */
  append(column: Complex[], below: number): boolean {
    this.rotations.forEach(({ cos, sin }, i) => {
      const [a, b] = [column[i], column[i + 1]];
      column[i] = plus(times(conjugate(cos), a), scaled(b, sin));
      column[i + 1] = plus(scaled(a, -sin), times(cos, b));
    });
    const k = this.size;
    const length = Math.hypot(...column[k], below);
    if (!(length > 0 && length < Infinity)) return false;
    const rotation = { cos: scaled(column[k], 1 / length), sin: below / length };
    column[k] = [length, 0];
    this.rhs.push(scaled(this.rhs[k], -rotation.sin));
    this.rhs[k] = times(conjugate(rotation.cos), this.rhs[k]);
    this.rotations.push(rotation);
    this.columns.push(column);
    return true;
  }

  solve(): Complex[] {
    const y = this.rhs.slice(0, this.size);
    for (let k = this.size - 1; k >= 0; k--) {
      y[k] = scaled(y[k], 1 / this.columns[k][k][0]);
      for (let i = 0; i < k; i++) y[i] = plus(y[i], scaled(times(this.columns[k][i], y[k]), -1));
    }
    return y;
  }
}
