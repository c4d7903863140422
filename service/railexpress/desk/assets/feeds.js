// How old a live feed's last snapshot is.

import { minutesOf, secondsOf } from "./clock.js";

const OLD_SECONDS = 300;

export const isOld = (feed) => secondsOf(feed.age) > OLD_SECONDS;

export const feedAge = ({ age }) => (minutesOf(age) > 0 ? duration(minutesOf(age)) : t("{0} s", whole(secondsOf(age))));
