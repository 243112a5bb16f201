/** Thrown by a policy, or by what it calls, to fail the current step. The message is logged as `VCL_Error`. */
export class PolicyFailure extends Error {
  override readonly name = "PolicyFailure";
}
