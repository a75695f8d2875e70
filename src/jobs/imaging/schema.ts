// The keys that the job file of every imaging problem has.
import * as z from "zod/mini";
import { optional, outputKeys, text } from "../schema.js";

export const imagingKeys = {
  $schema: optional("For editors; ignored", z.string()),
  name: optional("A label for reports and queues; the file's name", text),
};

export const imagingOutputKeys = { directory: outputKeys.directory, pictures: outputKeys.pictures };
