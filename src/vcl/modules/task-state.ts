import type { Context, Task } from "../runtime/context.js";

/** A value of which each task has its own, made when the task first needs it. */
export class TaskState<T> {
  constructor(private readonly create: () => T) {}

  of(context: Context, task: Task = context.task): T {
    const privates = context.privates(task);
    if (!privates.has(this)) privates.set(this, this.create());
    return privates.get(this) as T;
  }
}
