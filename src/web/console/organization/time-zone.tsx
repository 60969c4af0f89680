import { Input } from "../ui/index.ts";

interface Props {
  placeholder: string;
  hint: string;
  defaultValue?: string;
}

export const TimeZoneField = (props: Props) => (
  <>
    <Input label="Time zone" name="timeZone" list="time-zones" maxLength={64} {...props} />
    <datalist id="time-zones">
      {Intl.supportedValuesOf("timeZone").map((zone) => (
        <option key={zone} value={zone} />
      ))}
    </datalist>
  </>
);
