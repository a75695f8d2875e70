/** Of factors: complex64 or complex128. */
export type Precision = "single" | "double";
